"""Answer repeated requests for the same goal, searching again only when that can pay."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.planning.cost_map import CostMap
from flow_components.planning.route import NoRouteError

_STRAYED = 0.2  # metres from the route
_WORSE = 0.1  # metres of open floor by which what is left of the route may become dearer
_PAUSE = 30.0  # seconds with no request, after which the same goal is a new errand
_HEADWAY = 2.0  # metres nearer to the goal that count as progress, or longer as a detour
_SECOND_LOOK = 10.0  # seconds, after which a shorter way may have opened


class LegPlanner(Protocol):
    """`plan_route` or one like it, with its other arguments given."""

    def __call__(
        self, cost_map: CostMap, start: Pose2, goal: Pose2, *, obstacles: NDArray[np.float64]
    ) -> NDArray[np.float64]: ...


class _Route(NamedTuple):
    poses: NDArray[np.float64]
    costs: NDArray[np.float32]
    """Under each pose, as they were when it was planned."""
    goal: Pose2
    cost_map: CostMap
    had_obstacles: bool
    planned_at: float


class Replanner:
    """Keeps its route while the robot is on it and nothing has come near it.

    That saves most searches, and the robot does not waver between two ways that are equally good.
    """

    def __init__(self, plan_leg: LegPlanner) -> None:
        self._plan_leg = plan_leg
        self._route: _Route | None = None
        self._goal, self._nearest = Pose2(), math.inf
        self._patience, self._asked_at = _SECOND_LOOK, -math.inf
        self.failures = 0
        """Searches for this goal that have failed since the robot last got clearly nearer to it."""

    def forget(self) -> None:
        self._route = None

    def plan(
        self,
        cost_map: CostMap,
        obstacles: NDArray[np.float64],
        start: Pose2,
        stops: tuple[Pose2, ...],
        now: float,
    ) -> NDArray[np.float64]:
        """As `plan_route`, through each of `stops` in turn."""
        route, self._route = self._route, None
        is_new_errand, self._asked_at = now - self._asked_at > _PAUSE, now
        costs = cost_map.with_obstacles(obstacles)
        if route is not None and stops == (route.goal,):
            may_be_beaten = route.had_obstacles or route.cost_map is not cost_map
            if not (may_be_beaten and now - route.planned_at >= self._patience):
                self._route = _rest_of(route, start, costs)
        if self._route is not None:
            return self._route.poses
        distance = math.dist(start[:2], stops[-1][:2])
        if is_new_errand or stops[-1] != self._goal or distance < self._nearest - _HEADWAY:
            self._goal, self._nearest, self.failures = stops[-1], distance, 0
            self._patience = _SECOND_LOOK
        try:
            poses = self._search(cost_map, obstacles, start, stops)
        except NoRouteError:
            self.failures += 1
            raise
        if route is not None and len(poses) > len(route.poses) + _HEADWAY / costs.resolution:
            self._patience *= 2  # or a gap that only looks open from afar would lure it back
        if len(stops) == 1:
            under = costs.cost_at(poses[:, :2])
            self._route = _Route(poses, under, stops[0], cost_map, bool(len(obstacles)), now)
        return poses

    def _search(
        self,
        cost_map: CostMap,
        obstacles: NDArray[np.float64],
        start: Pose2,
        stops: tuple[Pose2, ...],
    ) -> NDArray[np.float64]:
        legs: list[NDArray[np.float64]] = []
        for stop in stops:
            leg = self._plan_leg(cost_map, start, stop, obstacles=obstacles)
            legs.append(leg[1:] if legs else leg)
            start = Pose2(*leg[-1].tolist())
        return np.concatenate(legs)


def added_cost(
    poses: NDArray[np.float64], before: NDArray[np.float32], costs: CostMap, spacing: float
) -> float:
    """By how many metres of open floor a path has become dearer. What got cheaper is not counted.

    `before` holds what the cost was under each of `poses`, which are `spacing` metres apart.
    """
    after = costs.cost_at(poses[:, :2])
    is_dearer = after > before
    return math.fsum(after[is_dearer] - before[is_dearer]) * spacing


def _rest_of(route: _Route, start: Pose2, costs: CostMap) -> _Route | None:
    """What lies ahead, unless the robot has strayed or something has come near it."""
    distances = np.hypot(route.poses[:, 0] - start.x, route.poses[:, 1] - start.y)
    nearest = int(distances.argmin())
    poses, before = route.poses[nearest:], route.costs[nearest:]
    extra = added_cost(poses, before, costs, costs.resolution)
    if distances[nearest] <= _STRAYED and extra <= _WORSE:
        return route._replace(poses=poses, costs=before)
    return None
