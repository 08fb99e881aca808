"""Odometry from a depth camera: each frame is aligned with a keyframe."""

from typing import NamedTuple

import numpy as np

from flow_components.clouds.downsampling import downsample
from flow_components.clouds.icp import Target
from flow_components.clouds.mounts import is_pose
from flow_components.geometry import Pose3
from flow_components.mapping.surfaces.alignment import Sightings, align
from flow_components.messages import DepthImage, Image
from flow_components.vision.depth import depth_to_points
from flow_components.vision.features import Features, Method, find_features, match_features
from flow_components.vision.pinhole import rays_through

_SAMPLES_ACROSS = 160
_VOXELS_A_DEPTH = 40  # so that a desk and a hall both give a few thousand points
_NEIGHBOURS = 20  # for a normal; with fewer, noise lets a flat wall drag the camera along
_FEWEST_POINTS = 50
_OVERLAP_BY_SHAPE = 0.6  # without features, a fit with less may be a false one
_KEYFRAME_OVERLAP = 0.75
_PIXEL_NOISE = 2.0  # many features are found in a shrunken picture


class _Frame(NamedTuple):
    depth: DepthImage
    surface: Target
    features: Features | None


class RgbdTracker:
    """Features give the first guess, so frames may be far apart. Without colour they may not."""

    def __init__(self, method: Method = "orb", max_depth: float = 6.0) -> None:
        self._method, self._max_depth = method, max_depth
        self._keyframe: tuple[_Frame, Pose3] | None = None
        self._last: tuple[_Frame, Pose3] | None = None

    def track(self, depth: DepthImage, colour: Image | None = None) -> Pose3 | None:
        """The optical frame's pose, or None if it fits nowhere. The first is at its mount."""
        frame = self._prepare(depth, colour)
        if frame is None or not (self._last or is_pose(depth.mount)):
            return None
        if self._keyframe is None or self._last is None:
            self._keyframe = self._last = frame, depth.mount
            return depth.mount
        # Not carried on at its last speed: along a wall, nothing would ever correct that speed.
        expected = self._last[1]
        found = _place(frame, *self._keyframe, expected)
        if found is None and self._last is not self._keyframe:
            self._keyframe = self._last
            found = _place(frame, *self._keyframe, expected)
        if found is None:
            return None
        pose, overlap = found
        self._last = frame, pose
        if overlap < _KEYFRAME_OVERLAP:
            self._keyframe = self._last
        return pose

    def _prepare(self, depth: DepthImage, colour: Image | None) -> _Frame | None:
        stride = max(depth.calibration.width // _SAMPLES_ACROSS, 1)
        points = depth_to_points(depth, stride=stride, max_depth=self._max_depth).points
        if len(points) < _FEWEST_POINTS:
            return None
        voxel = float(np.median(points[:, 2])) / _VOXELS_A_DEPTH
        surface = Target(downsample(points, voxel), _NEIGHBOURS)
        features = None if colour is None else find_features(colour, self._method, depth=depth)
        return _Frame(depth, surface, features)


def compile_kernels() -> None:
    """Compile now, so that the first frame does not wait for it."""
    points = downsample(np.eye(3), 0.1)
    align(points, Target(points), Pose3())


def _place(
    frame: _Frame, earlier: _Frame, earlier_pose: Pose3, expected: Pose3
) -> tuple[Pose3, float] | None:
    guess, sightings = earlier_pose.between(expected), None
    if frame.features and earlier.features:
        matches = match_features(earlier.features, frame.features)
        if matches.metric and matches.motion:
            lens = frame.depth.calibration
            columns, rows = np.rint(matches.earlier).astype(np.intp).T
            points = rays_through(earlier.depth.calibration, matches.earlier)
            points *= earlier.depth.metres[rows, columns, None]
            rays = rays_through(lens, matches.later)
            guess, sightings = matches.motion, Sightings(points, rays, _PIXEL_NOISE / lens.fx)
    motion, overlap = align(frame.surface.points, earlier.surface, guess, sightings)
    if sightings is None and overlap < _OVERLAP_BY_SHAPE:
        return None
    return earlier_pose.compose(motion), overlap
