"""Answer a car's repeated requests for the same goal with the same path, while it holds."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2, wrap_angle
from flow_components.planning.car.car_route import SPACING
from flow_components.planning.cost_map import CostMap
from flow_components.planning.replanning import LegPlanner, Replanner, added_cost

Poses = NDArray[np.float64]

_STRAYED, _TURNED = 0.15, 0.4  # metres and radians from the path
_WORSE = 1.0  # metres of open floor by which what is left of the path may become dearer
_MOVE, _STALLED = 0.03, 2.0  # metres, and the seconds in which the car should cover them


class CarReplanner(Replanner):
    """Repeats its whole path while the car follows it.

    A new path at each request could begin with a new manoeuvre, and none would be finished.
    """

    def __init__(self, plan_leg: LegPlanner) -> None:
        super().__init__(plan_leg)
        self._kept: _KeptPath | None = None

    def forget(self) -> None:
        self._kept = None

    def plan(
        self,
        cost_map: CostMap,
        obstacles: NDArray[np.float64],
        start: Pose2,
        stops: tuple[Pose2, ...],
        now: float,
    ) -> Poses:
        costs = cost_map.with_obstacles(obstacles)
        if self._kept is None or not self._kept.holds(start, stops, costs, now):
            self._kept = None
            super().forget()  # its rule for keeping a route knows nothing of headings
            poses = super().plan(cost_map, obstacles, start, stops, now)
            self._kept = _KeptPath(poses, stops, costs, now)
        return self._kept.poses


class _KeptPath:
    def __init__(self, poses: Poses, stops: tuple[Pose2, ...], costs: CostMap, now: float) -> None:
        self.poses, self._stops = poses, stops
        self._costs = costs.cost_at(poses[:, :2])
        self._reached = 0
        self._moved_to, self._moved_at = Pose2(*poses[0]), now

    def holds(self, car: Pose2, stops: tuple[Pose2, ...], costs: CostMap, now: float) -> bool:
        """Whether the car is making its way along it, and nothing new has come near it."""
        if stops != self._stops[-len(stops) :]:
            return False
        if math.dist(car[:2], self._moved_to[:2]) > _MOVE:
            self._moved_to, self._moved_at = car, now
        rest = self.poses[self._reached :]
        is_near = np.hypot(rest[:, 0] - car.x, rest[:, 1] - car.y) <= _STRAYED
        is_near &= np.abs(wrap_angle(rest[:, 2] - car.heading)) <= _TURNED
        if now - self._moved_at > _STALLED or not is_near.any():
            return False
        self._reached += int(is_near.argmax())
        rest, before = self.poses[self._reached :], self._costs[self._reached :]
        return added_cost(rest, before, costs, SPACING * costs.resolution) <= _WORSE
