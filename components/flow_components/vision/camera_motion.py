"""How a camera moved between two pictures, by RANSAC on matched features.

Each fit gives the indices of the pairs that it explains. A motion is the later optical frame in
the earlier one.
"""

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats, Indices
from flow_components.geometry import Pose3, Rotation
from flow_components.vision.opencv import opencv
from flow_components.vision.pinhole import UNIT_LENS, project

FEWEST_MATCHES = 15
"""Any five to seven pairs fit some motion, and a few more do by chance."""


_CONFIDENCE = 0.9999
_MOST_TRIALS = 5000
_ATTEMPTS = 5
_REFITS = 3
_MOSTLY = 0.8  # of the features: if so many stood still, the camera did


def fit_fundamental(
    before: NDArray[np.float32], after: NDArray[np.float32], tolerance: float
) -> Indices:
    """From pairs of pixels, good to `tolerance` pixels. With no calibration there is no motion."""
    cv2, mask = opencv(), None
    if len(before) >= FEWEST_MATCHES:
        _, mask = cv2.findFundamentalMat(
            before, after, cv2.USAC_ACCURATE, tolerance, _CONFIDENCE, _MOST_TRIALS
        )
    return np.zeros(0, np.intp) if mask is None else np.flatnonzero(mask)


def fit_essential(before: Floats, after: Floats, angle: float) -> tuple[Indices, Pose3 | None]:
    """From pairs of rays, good to `angle` radians. The motion has a length of 1, or of 0."""
    cv2 = opencv()
    usable = np.flatnonzero(np.isfinite(before + after).all(axis=1))
    if len(usable) < FEWEST_MATCHES:
        return usable[:0], None
    before, after = before[usable], after[usable]
    # With no parallax there is no essential matrix to find, and the camera stood still.
    still = np.linalg.norm(before - after, axis=1) <= angle
    if still.mean() > _MOSTLY:
        return usable[still], Pose3()
    best: tuple[float, Indices, Pose3 | None] = 0.0, usable[:0], None
    # A narrow view of a far wall fits a wrong motion nearly as well, and RANSAC stops at either.
    for attempt in range(_ATTEMPTS):
        order = np.roll(np.arange(len(usable)), attempt * len(usable) // _ATTEMPTS)
        views = before[order, :2], after[order, :2], np.eye(3)
        matrix, mask = cv2.findEssentialMat(*views, cv2.USAC_ACCURATE, _CONFIDENCE, angle, 1000)
        if matrix is None:
            continue
        _, turn, shift, *_ = cv2.recoverPose(matrix[:3], *views, distanceThresh=1e9, mask=mask)
        motion = Pose3.from_matrix(np.hstack([turn, shift])).inverse()
        errors = _epipolar_errors(before, after, motion)
        score = float((1 - (errors[errors <= angle] / angle) ** 2).sum())
        if score > best[0]:
            best = score, usable[errors <= angle], motion
    return best[1:]


def _epipolar_errors(before: Floats, after: Floats, motion: Pose3) -> Floats:
    """Radians from each later ray to those that a point on the earlier ray could have given."""
    before, after = (rays / np.linalg.norm(rays, axis=1, keepdims=True) for rays in (before, after))
    after = motion.rotation.apply(after)
    normals = np.cross(before, motion.position)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12)
    off_plane = np.abs((after * normals).sum(axis=1))
    # Rays that part would meet only behind the cameras, so the best that they can be is parallel.
    parting = (np.cross(before, after) * normals).sum(axis=1) > 0
    return np.asarray(np.where(parting, np.linalg.norm(before - after, axis=1), off_plane))


def fit_pose(points: Floats, rays: Floats, angle: float) -> tuple[Indices, Pose3 | None]:
    """From points of the earlier frame and their rays in the later. The motion is in metres."""
    cv2 = opencv()
    usable = np.flatnonzero(np.isfinite(points + rays).all(axis=1))
    if len(usable) < FEWEST_MATCHES:
        return usable[:0], None
    points, seen = points[usable], rays[usable, :2]
    solved, turn, shift, inliers = cv2.solvePnPRansac(
        points,
        seen,
        np.eye(3),
        None,
        iterationsCount=_MOST_TRIALS,
        reprojectionError=angle,
        confidence=_CONFIDENCE,
        flags=cv2.SOLVEPNP_AP3P,
    )
    for _ in range(_REFITS):
        if not solved or len(inliers := inliers.ravel()) < FEWEST_MATCHES // 2:
            return usable[:0], None
        turn, shift = cv2.solvePnPRefineLM(
            points[inliers], seen[inliers], np.eye(3), None, turn, shift
        )
        x, y, z = shift.ravel().tolist()
        pose = Pose3(x, y, z, Rotation.exp(turn.ravel()))
        errors = project(UNIT_LENS, pose.apply(points)) - seen
        inliers = np.flatnonzero(np.linalg.norm(errors, axis=1) <= angle)
    return usable[inliers], pose.inverse()
