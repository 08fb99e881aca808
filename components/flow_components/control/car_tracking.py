"""Steering a car along a path that may change direction, by feedback on its rear axle.

The law is the rear-wheel position feedback in Paden, Čáp, Yong, Yershov and Frazzoli's survey
(2016), with gains that settle an error in the same distance at any speed and in either gear.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.control.path_progress import check_path, metres_along
from flow_components.geometry import Pose2, wrap_angle

_SAME_PLACE = 1e-6  # metres
_SEARCHED = 0.5  # metres beyond the last place reached, so that a loop is not skipped
_SIDEWAYS = math.cos(0.5)  # a step further than 0.5 rad off the car's axis cannot be driven


class Stretch:
    """A part of a path that is driven in one gear: 1 forward, or -1 in reverse."""

    def __init__(self, poses: NDArray[np.float64], gear: float) -> None:
        self.gear = gear
        self._points, self._headings = poses[:, :2], np.unwrap(poses[:, 2])
        self._steps = np.diff(self._points, axis=0)
        self._lengths = np.hypot(self._steps[:, 0], self._steps[:, 1])
        self._along = metres_along(self._points)
        self.length = float(self._along[-1])

    def locate(self, base: Pose2, reached: float) -> float:
        """Metres along it of the place nearest to `base`, from `reached` to a little further."""
        first, last = np.searchsorted(self._along[1:-1], [reached, reached + _SEARCHED])
        near = slice(first, last + 1)
        offsets, steps, lengths = (
            base[:2] - self._points[near],
            self._steps[near],
            self._lengths[near],
        )
        shares = np.clip((offsets * steps).sum(axis=1) / lengths**2, 0, 1)
        nearest = np.square(offsets - shares[:, None] * steps).sum(axis=1).argmin()
        return max(reached, float((self._along[near] + shares * lengths)[nearest]))

    def pose_at(self, metres: float) -> Pose2:
        columns = (*self._points.T, self._headings)
        return Pose2(*(float(np.interp(metres, self._along, column)) for column in columns))

    def curvature(self, begin: float, span: float) -> float:
        """The mean over `span` metres, as the turn for each metre that the car rolls forward."""
        end = min(begin + span, self.length)
        begin = max(end - span, 0.0)
        before, after = np.interp([begin, end], self._along, self._headings)
        return self.gear * float(after - before) / (end - begin)


def split_at_cusps(poses: NDArray[np.float64]) -> list[Stretch]:
    """`poses` are rows of x, y and the way that the car faces, which tells the gear."""
    check_path(poses)
    poses = poses[np.append(True, np.hypot(*np.diff(poses[:, :2], axis=0).T) > _SAME_PLACE)]
    if len(poses) == 1:
        return []
    steps = np.diff(poses, axis=0)
    facing = poses[:-1, 2] + wrap_angle(steps[:, 2]) / 2
    forwardness = np.cos(np.arctan2(steps[:, 1], steps[:, 0]) - facing)
    if (is_sideways := np.abs(forwardness) < _SIDEWAYS).any():
        x, y, _ = poses[is_sideways.argmax()]
        raise ValueError(
            f"the path goes sideways at ({x:.2f}, {y:.2f}), which a car cannot: "
            "plan it with CarPlanner"
        )
    gears = np.sign(forwardness)
    cuts = [0, *(np.flatnonzero(np.diff(gears)) + 1), len(gears)]
    return [Stretch(poses[a : b + 1], float(gears[a])) for a, b in pairwise(cuts)]


class Steering(NamedTuple):
    tightest: float
    """The curvature at full lock."""
    settling: float
    """The metres in which an error falls to about a third."""

    def curvature(self, error: Pose2, planned: float, gear: float) -> float:
        """`error` is the car as seen from the nearest pose of the path."""
        shrink = math.sin(error.heading) / error.heading if error.heading else 1.0
        wanted = (
            planned * math.cos(error.heading) / max(1 - planned * error.y, 0.5)
            - 2 * gear * error.heading / self.settling
            - shrink * error.y / self.settling**2
        )
        return min(max(wanted, -self.tightest), self.tightest)
