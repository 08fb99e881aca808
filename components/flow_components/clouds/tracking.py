"""Odometry from point clouds: each is registered to a map of the last few keyframes."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.clouds.downsampling import downsample, natural_voxel
from flow_components.clouds.icp import Metric, Registration, Target, icp
from flow_components.clouds.mounts import is_pose
from flow_components.clouds.registration import REACH, guess_pose
from flow_components.geometry import Pose3

_KEYFRAMES = 10
_KEYFRAME_TRAVEL = 4.0  # voxels
_KEYFRAME_OVERLAP = 0.8  # below which a cloud has enough that is new, however little it moved
_SUSPECT = 0.8  # of the last overlap: below this, the guess may have been too far off
_CLEARLY_BETTER = 1.1  # times the overlap, since a symmetric room fits about as well turned round
_FEWEST_POINTS = 20


class CloudTracker:
    """Follows a sensor by its clouds. With no `voxel`, the first cloud's size sets one."""

    def __init__(
        self,
        rng: np.random.Generator,
        voxel: float | None = None,
        metric: Metric = "plane",
        min_overlap: float = 0.3,
    ) -> None:
        self._rng, self._voxel, self._metric, self._min_overlap = rng, voxel, metric, min_overlap
        self._keyframes: deque[Floats] = deque(maxlen=_KEYFRAMES)
        self._pose = self._keyframe_pose = self._hint = self._step = Pose3()
        self._overlap = np.inf  # so that the second cloud, with no speed to go by, is suspect

    def track(self, points: ArrayLike, hint: Pose3 | None = None) -> Pose3 | None:
        """The sensor's pose, or None if the cloud fits nowhere in the recent map.

        `hint` is a rough pose. It places the first cloud, and later its changes are the guess.
        Where it does not change, the guess is that the sensor moves as it last did.
        """
        hint = hint or Pose3()
        voxel = self._voxel or natural_voxel(points)
        thinned = downsample(points, voxel)
        if len(thinned) < _FEWEST_POINTS or not is_pose(hint):
            return None
        if not self._keyframes:
            self._voxel, self._pose, self._hint = voxel, hint, hint
            self._add_keyframe(thinned, voxel)
            return hint
        step = self._step if hint == self._hint else self._hint.between(hint)
        fit = self._fit(thinned, self._pose.compose(step), voxel)
        if fit.overlap < self._min_overlap:
            return None
        self._step, self._pose = self._pose.between(fit.pose), fit.pose
        self._hint, self._overlap = hint, fit.overlap
        travel = np.linalg.norm(self._keyframe_pose.position - fit.pose.position)
        if travel > _KEYFRAME_TRAVEL * voxel or fit.overlap < _KEYFRAME_OVERLAP:
            self._add_keyframe(thinned, voxel)
        return fit.pose

    def _fit(self, points: Floats, guess: Pose3, voxel: float) -> Registration:
        def refine(start: Pose3) -> Registration:
            return icp(points, self._map, start, metric=self._metric, reach=REACH * voxel)

        fit = refine(guess)
        suspect = fit.overlap < max(_SUSPECT * self._overlap, self._min_overlap)
        if suspect and (matched := guess_pose(points, self._map.points, self._rng, voxel=voxel)):
            other = refine(matched)
            if other.overlap > _CLEARLY_BETTER * fit.overlap:
                return other
        return fit

    def _add_keyframe(self, points: Floats, voxel: float) -> None:
        self._keyframe_pose = self._pose
        self._keyframes.append(self._pose.apply(points))
        self._map = Target(downsample(np.concatenate(self._keyframes), voxel))
