"""SIFT and ORB features, their matches, and the camera's motion by RANSAC."""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose3, Rotation
from flow_components.messages import Calibration, DepthImage, Image
from flow_components.vision.depth import point_image
from flow_components.vision.images import grey_of
from flow_components.vision.messages import Matches
from flow_components.vision.opencv import opencv
from flow_components.vision.pinhole import Floats, project, rays_through
from flow_components.vision.rgbd_pairing import RgbdPairing

Method = Literal["sift", "orb"]
Descriptors = NDArray[np.uint8]
FeatureCount = Annotated[int, flow.Bounds(ge=20, le=10_000)]

FEWEST_MATCHES = 15
"""Any five to seven pairs fit some motion, and a few more do by chance."""

_CONFIDENCE = 0.9999
_MOST_TRIALS = 5000
_ATTEMPTS = 5
_MOSTLY = 0.8
_MOST_PIXELS = 1920 * 1200  # SIFT takes some 250 bytes for each
_SMALLEST_PICTURE = 32  # pixels on a side
_Indices = NDArray[np.intp]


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
) -> tuple[NDArray[np.float32], _Indices]:
    """For each query, the distances and indices of the `count` nearest choices."""
    cv2 = opencv()
    if method == "orb":
        found = cv2.batchDistance(queries, choices, -1, normType=cv2.NORM_HAMMING, K=count)
    else:
        found = cv2.batchDistance(queries.astype("f4"), choices.astype("f4"), -1, K=count)
    return found[0].astype(np.float32), found[1].astype(np.intp)


def pair_features(earlier: Features, later: Features, ratio: float = 0.8) -> _Indices:
    """Rows of two indices: features that are each other's nearest, and pass Lowe's ratio test."""
    pairs: _Indices = np.zeros((0, 2), np.intp)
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
    pairs = pair_features(earlier, later, ratio)
    tolerance *= max(earlier.shrink, later.shrink)
    before, after = earlier.pixels[pairs[:, 0]], later.pixels[pairs[:, 1]]
    kept, motion, metric = np.zeros(0, np.intp), None, False
    if earlier.calibration and later.calibration:
        rays = rays_through(later.calibration, after)
        angle = tolerance / later.calibration.fx
        if earlier.points is not None:
            # A whole pixel's error counts here, and the depth's too, and not only across a line.
            kept, motion = _fit_pose(earlier.points[pairs[:, 0]].astype(float), rays, 2 * angle)
            metric = len(kept) >= FEWEST_MATCHES
        if not metric:
            kept, motion = _fit_essential(rays_through(earlier.calibration, before), rays, angle)
    elif len(pairs) >= FEWEST_MATCHES:
        cv2 = opencv()
        _, mask = cv2.findFundamentalMat(
            before, after, cv2.USAC_ACCURATE, tolerance, _CONFIDENCE, _MOST_TRIALS
        )
        kept = kept if mask is None else np.flatnonzero(mask)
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


def _fit_essential(before: Floats, after: Floats, angle: float) -> tuple[_Indices, Pose3 | None]:
    cv2 = opencv()
    usable = np.flatnonzero(np.isfinite(before + after).all(axis=1))
    if len(usable) < FEWEST_MATCHES:
        return usable[:0], None
    before, after = before[usable], after[usable]
    # With no parallax there is no essential matrix to find, and the camera stood still.
    still = np.linalg.norm(before - after, axis=1) <= angle
    if still.mean() > _MOSTLY:
        return usable[still], Pose3()
    best: tuple[float, _Indices, Pose3 | None] = 0.0, usable[:0], None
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


def _fit_pose(points: Floats, rays: Floats, angle: float) -> tuple[_Indices, Pose3 | None]:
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
    for _ in range(3):
        if not solved or len(inliers := inliers.ravel()) < FEWEST_MATCHES // 2:
            return usable[:0], None
        turn, shift = cv2.solvePnPRefineLM(
            points[inliers], seen[inliers], np.eye(3), None, turn, shift
        )
        x, y, z = shift.ravel().tolist()
        pose = Pose3(x, y, z, Rotation.exp(turn.ravel()))
        errors = project(Calibration(0, 0, 1, 1, 0, 0), pose.apply(points)) - seen
        inliers = np.flatnonzero(np.linalg.norm(errors, axis=1) <= angle)
    return usable[inliers], pose.inverse()


class FeatureMatcher(flow.Component):
    """Match each picture with the one before, and find how the camera moved between them."""

    method: Method = "sift"
    """SIFT is the more exact, and ORB several times quicker."""
    features: FeatureCount = 1500
    """How many are taken from each picture."""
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
        if pair := self._pairing.add(image) if self.depth.wired else (image, None):
            self._match(*pair)

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        if pair := self._pairing.add(depth):
            self._match(*pair)

    def _match(self, image: Image, depth: DepthImage | None) -> None:
        features = find_features(image, self.method, self.features, depth)
        if self._earlier:
            self.matches.send(match_features(self._earlier, features, self.ratio, self.tolerance))
        self._earlier = features
