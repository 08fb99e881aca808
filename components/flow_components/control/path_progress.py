"""Where along a path a robot is."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2

SPACING = 0.05
"""The most metres between the points of a tracked path."""

_SEARCHED = 12  # points ahead of the last one reached, so that a loop is not skipped
_TIP = 3  # points; a place where the path doubles back counts as reached from so near
_NEARLY_AS_NEAR = 0.2  # metres; it joins the path at the first point this near to the nearest
_LONGEST = 100_000.0  # metres


def check_path(poses: NDArray[np.float64]) -> None:
    """Raises `ValueError` with the reason, for poses that cannot be followed."""
    if poses.ndim != 2 or poses.shape[1] != 3 or not len(poses) or not np.isfinite(poses).all():
        raise ValueError("a path is one or more rows of x, y and heading, all finite")


def metres_along(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the first of some rows of x and y to each, by way of those between."""
    return np.concatenate([[0.0], np.hypot(*np.diff(points, axis=0).T).cumsum()])


class PathProgress:
    """Takes rows of x, y and heading, at any spacing. Progress along them never runs back."""

    def __init__(self, poses: NDArray[np.float64]) -> None:
        check_path(poses)
        self.goal = Pose2(*poses[-1].tolist())
        along = metres_along(poses[:, :2])
        if along[-1] > _LONGEST:
            raise ValueError(f"the path is over {_LONGEST:g} m long")
        self._along = np.linspace(0, along[-1], math.ceil(along[-1] / SPACING) + 1)
        self._points = np.column_stack([np.interp(self._along, along, poses[:, i]) for i in (0, 1)])
        self._reached: int | None = None
        self._tips = _tips(self._points)

    def ahead(self, base: Pose2, metres: float) -> tuple[NDArray[np.float64], float]:
        """The next `metres` of the path in the base's frame, and the length of all that remains."""
        if self._reached is None:
            distances = np.hypot(*(self._points - base[:2]).T)
            self._reached = int(np.argmax(distances <= distances.min() + _NEARLY_AS_NEAR))
        while self._tips and self._tips[0] <= self._reached + _TIP:
            self._reached = max(self._reached, self._tips.pop(0))
        # What lies beyond a tip is hidden, or the robot would take it for a short cut.
        last = min([self._reached + _SEARCHED + round(metres / SPACING), *self._tips[:1]]) + 1
        points = base.inverse().apply(self._points[self._reached : last])
        distances = np.hypot(points[:_SEARCHED, 0], points[:_SEARCHED, 1])
        nearest = int(distances.argmin())
        self._reached += nearest
        remaining = self._along[-1] - self._along[self._reached] + distances[nearest]
        return points[nearest:], float(remaining)


def _tips(points: NDArray[np.float64]) -> list[int]:
    """Where the path turns by more than 120 degrees at once."""
    spans = np.hypot(*(points[2 * _TIP :] - points[: -2 * _TIP]).T)
    around = np.pad(spans, 1, constant_values=np.inf)
    is_tip = (spans < _TIP * SPACING) & (spans < around[:-2]) & (spans <= around[2:])
    return [int(index) + _TIP for index in np.flatnonzero(is_tip)]
