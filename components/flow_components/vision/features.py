"""SIFT and ORB features, and their matches between two pictures."""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.arrays import Indices
from flow_components.messages import Calibration, DepthImage, Image
from flow_components.vision.camera_motion import (
    FEWEST_MATCHES,
    fit_essential,
    fit_fundamental,
    fit_pose,
)
from flow_components.vision.depth import point_image
from flow_components.vision.images import grey_of
from flow_components.vision.messages import Matches
from flow_components.vision.opencv import opencv
from flow_components.vision.pinhole import rays_through
from flow_components.vision.rgbd_pairing import RgbdPairing

Method = Literal["sift", "orb"]
Descriptors = NDArray[np.uint8]
FeatureCount = Annotated[int, flow.Bounds(ge=20, le=10_000)]

_MOST_PIXELS = 1920 * 1200  # SIFT takes some 250 bytes for each
_SMALLEST_PICTURE = 32  # pixels on a side


class Features(NamedTuple):
    stamp: float
    method: Method
    pixels: NDArray[np.float32]
    """A column and a row for each."""
    descriptors: Descriptors
    """A row for each: SIFT's 128 numbers, or ORB's 256 bits."""
    calibration: Calibration | None
    points: NDArray[np.float32] | None = None
    """Where each is in the optical frame, or NaN, if there was depth."""
    shrink: int = 1
    """How many times smaller the picture was made to find them. Tolerances grow with it."""


def find_features(
    image: Image, method: Method = "sift", count: int = 1500, depth: DepthImage | None = None
) -> Features:
    """About the `count` strongest. `depth` must be registered to the picture."""
    cv2, grey = opencv(), grey_of(image)
    # The thresholds are low, since rooms are dim and plain, and `count` keeps the best anyway.
    if method == "sift":
        detector = cv2.SIFT_create(count, contrastThreshold=0.01)
    else:
        detector = cv2.ORB_create(count, fastThreshold=7)
    keys: Sequence[Any] = ()
    descriptors = None
    shrink = ceil(sqrt(grey.size / _MOST_PIXELS))
    if min(grey.shape) >= _SMALLEST_PICTURE * shrink:
        small = cv2.resize(grey, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
        keys, descriptors = detector.detectAndCompute(cv2.createCLAHE(2.0).apply(small), None)
    if descriptors is None:
        descriptors = np.zeros((0, detector.descriptorSize()))
    pixels = np.array([key.pt for key in keys], np.float32).reshape(-1, 2)
    pixels = pixels * shrink + (shrink - 1) / 2
    calibration, points = image.calibration, None
    if depth is not None:
        if depth.metres.shape != grey.shape:
            raise flow.InputError(
                "the depth and the colour are of different sizes\n"
                "  have the camera register one to the other"
            )
        columns, rows = np.rint(pixels).astype(np.intp).clip(0, np.array(grey.shape[::-1]) - 1).T
        calibration, points = calibration or depth.calibration, point_image(depth)[rows, columns]
    descriptors = descriptors.astype(np.uint8)
    return Features(image.stamp, method, pixels, descriptors, calibration, points, shrink)


def nearest_descriptors(
    queries: Descriptors, choices: Descriptors, method: Method, count: int = 1
) -> tuple[NDArray[np.float32], Indices]:
    """For each query, the distances and indices of the `count` nearest choices."""
    cv2 = opencv()
    if method == "orb":
        found = cv2.batchDistance(queries, choices, -1, normType=cv2.NORM_HAMMING, K=count)
    else:
        found = cv2.batchDistance(queries.astype("f4"), choices.astype("f4"), -1, K=count)
    return found[0].astype(np.float32), found[1].astype(np.intp)


def _pair_features(earlier: Features, later: Features, ratio: float) -> Indices:
    """Rows of two indices: features that are each other's nearest, and pass Lowe's ratio test."""
    pairs: Indices = np.zeros((0, 2), np.intp)
    if min(len(earlier.pixels), len(later.pixels)) < 2:
        return pairs
    method = earlier.method
    distances, nearest = nearest_descriptors(earlier.descriptors, later.descriptors, method, 2)
    clear = np.flatnonzero(distances[:, 0] < ratio * distances[:, 1])
    if not len(clear):
        return pairs
    partners = nearest[clear, 0]
    _, back = nearest_descriptors(later.descriptors[partners], earlier.descriptors, method)
    pairs = np.column_stack([clear, partners])[back[:, 0] == clear]
    # One corner is often found at several scales or angles, and must not vote several times.
    for side, features in enumerate((earlier, later)):
        spots = np.rint(features.pixels[pairs[:, side]] / 2)
        pairs = pairs[np.sort(np.unique(spots, axis=0, return_index=True)[1])]
    return np.asarray(pairs)


def match_features(
    earlier: Features, later: Features, ratio: float = 0.8, tolerance: float = 1.5
) -> Matches:
    """The pairs that one motion explains, to within `tolerance` pixels of their epipolar lines.

    The model is a pose if `earlier` has depth, an essential matrix if both have a calibration,
    and else a fundamental matrix.
    """
    pairs = _pair_features(earlier, later, ratio)
    tolerance *= max(earlier.shrink, later.shrink)
    before, after = earlier.pixels[pairs[:, 0]], later.pixels[pairs[:, 1]]
    kept, motion, metric = np.zeros(0, np.intp), None, False
    if earlier.calibration and later.calibration:
        rays = rays_through(later.calibration, after)
        angle = tolerance / later.calibration.fx
        if earlier.points is not None:
            # A whole pixel's error counts here, and the depth's too, and not only across a line.
            kept, motion = fit_pose(earlier.points[pairs[:, 0]].astype(float), rays, 2 * angle)
            metric = len(kept) >= FEWEST_MATCHES
        if not metric:
            kept, motion = fit_essential(rays_through(earlier.calibration, before), rays, angle)
    else:
        kept = fit_fundamental(before, after, tolerance)
    if len(kept) < FEWEST_MATCHES:
        kept, motion = kept[:0], None
    return Matches(
        stamp=later.stamp,
        earlier_stamp=earlier.stamp,
        earlier=before[kept],
        later=after[kept],
        motion=motion,
        metric=metric,
    )


class FeatureMatcher(flow.Component):
    """Match each picture with the one before, and find how the camera moved between them."""

    method: Method = "sift"
    """SIFT is the more exact, and ORB several times quicker."""
    feature_count: FeatureCount = 1500
    """How many features are taken from each picture."""
    ratio: Annotated[float, flow.Bounds(gt=0, le=1)] = 0.8
    """A match must be nearer than this share of the distance to the next best."""
    tolerance: Annotated[float, flow.Bounds(gt=0, le=100)] = 1.5
    """Pixels by which a match may miss its epipolar line. With depth, twice that from its point."""

    image = flow.Input(Image, keep=4)
    """Pictures. The motion needs their calibration."""
    depth = flow.Input(DepthImage, keep=4, optional=True)
    """Registered depth, stamped within 20 ms. It puts the motion in metres."""
    matches = flow.Output(Matches)
    """For each picture but the first."""

    def start(self) -> None:
        opencv()
        self._earlier: Features | None = None
        self._pairing = RgbdPairing()

    @flow.on(image)
    def take_image(self, image: Image) -> None:
        if not self.depth.wired:
            self._match(image, None)
        elif pair := self._pairing.add(image):
            self._match(*pair)

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        if pair := self._pairing.add(depth):
            self._match(*pair)

    def _match(self, image: Image, depth: DepthImage | None) -> None:
        features = find_features(image, self.method, self.feature_count, depth)
        if self._earlier:
            self.matches.send(match_features(self._earlier, features, self.ratio, self.tolerance))
        self._earlier = features
