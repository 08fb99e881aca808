"""Calibrate a camera from pictures of a chessboard, by Zhang's method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.messages import Calibration
from flow_components.vision.images import Pixels
from flow_components.vision.opencv import opencv

FEWEST_VIEWS = 4

_SEARCHED_SIDE = 1280  # pixels: a larger picture is searched at this size
_LEAST_TILT = 0.15  # radians between the two boards that differ most
_MOST_DOUBT = 0.03  # the focal length's standard deviation, as a share of it


class ChessboardFit(NamedTuple):
    calibration: Calibration
    error: float
    """Pixels: the root mean square distance of the corners from where the model puts them."""
    view_errors: tuple[float, ...]
    """The same for each view."""
    coverage: float
    """The share of the picture within the corners' outline. Outside it, the lens is a guess."""


def find_chessboard(grey: Pixels, corners: tuple[int, int]) -> NDArray[np.float32] | None:
    """The pixels of the inner corners, of which there are `corners` across and down."""
    cv2 = opencv()
    scale = min(_SEARCHED_SIDE / max(grey.shape), 1.0)
    if min(grey.shape) * scale < 4 * min(corners) + 4:
        return None
    small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    found, pixels = cv2.findChessboardCorners(small, corners, flags=flags)
    if not found:
        return None
    grid = (pixels.reshape(corners[1], corners[0], 2) + 0.5) / scale - 0.5
    spacing = min(np.linalg.norm(np.diff(grid, axis=axis), axis=2).min() for axis in (0, 1))
    window = (int(np.clip(0.4 * spacing, 2, 11 / scale)),) * 2  # short of the next corner
    until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 50, 1e-3
    refined = cv2.cornerSubPix(grey, grid.reshape(-1, 1, 2).astype("f4"), window, (-1, -1), until)
    return np.asarray(refined.reshape(-1, 2))


def calibrate(
    views: Sequence[NDArray[np.float32]], corners: tuple[int, int], width: int, height: int
) -> ChessboardFit:
    """From what `find_chessboard` found in each picture. The size of a square plays no part."""
    if len(views) < FEWEST_VIEWS:
        raise flow.InputError(
            f"a board of {corners[0]} by {corners[1]} inner corners is in {len(views)} pictures, "
            f"and at least {FEWEST_VIEWS} are needed\n"
            "  count the corners where four squares meet, and keep the whole board in view"
        )
    cv2 = opencv()
    board = [(x, y, 0) for y in range(corners[1]) for x in range(corners[0])]
    too_alike = flow.InputError(
        "the views are too alike to tell the focal length from the distance\n"
        "  hold the board close, and tilt it by about 30 degrees in several directions"
    )
    try:
        error, matrix, distortion, turns, _, doubts, _, errors = cv2.calibrateCameraExtended(
            [np.array(board, np.float32)] * len(views), list(views), (width, height), None, None
        )
    except cv2.error:
        raise too_alike from None
    normals = np.array([cv2.Rodrigues(turn)[0][:, 2] for turn in turns])
    (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
    is_tilted = np.abs(normals @ normals.T).min() < np.cos(_LEAST_TILT)
    if not (is_tilted and doubts.ravel()[0] < _MOST_DOUBT * fx):
        raise too_alike
    return ChessboardFit(
        Calibration(width, height, fx, fy, cx, cy, tuple(distortion.ravel().tolist())),
        error,
        tuple(errors.ravel().tolist()),
        cv2.contourArea(cv2.convexHull(np.vstack(views))) / (width * height),
    )
