"""Plan a smooth way between poses on a cost map, or say why there is none."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning.cost_map import CostMap, fault_of
from flow_components.planning.grid_search import Cell, GridPath, astar
from flow_components.planning.smoothing import smooth

Search = Callable[[CostMap, Cell, Cell], GridPath | None]
"""Finds a way from one open cell to another, if there is one."""

_NOTHING = np.empty((0, 2))


class NoRouteError(Exception):
    """There is no way. The text says why."""


def plan_route(
    cost_map: CostMap,
    start: Pose2,
    goal: Pose2,
    *,
    obstacles: NDArray[np.float64] = _NOTHING,
    tolerance: float = 0.15,
    search: Search | None = None,
) -> NDArray[np.float64]:
    """Rows of x, y and heading from `start` to `goal`, round `obstacles` that the map lacks.

    A goal with too little room is moved by up to `tolerance` metres. `search(costs, first, last)`
    takes the place of A*: it gives a `GridPath` between two open cells of a cost map, or None.
    """
    the_goal, the_robot = f"the goal {_where(goal)}", f"the robot at {_where(start)}"
    if fault := fault_of(cost_map, goal):
        raise NoRouteError(f"{the_goal} is {fault}")
    costs = cost_map.with_obstacles(obstacles)
    last = nearest_open(costs, goal, tolerance)
    if last is None:
        what = "a wall"
        if nearest_open(cost_map, goal, tolerance):
            what = "an obstacle that is not on the map"
        raise NoRouteError(
            f"{the_goal} is too near {what}: the robot needs {costs.least_clearance:.2f} m of room"
        )
    first = starting_cell(costs, start)
    if first is None:
        raise NoRouteError(f"{the_robot} is {fault_of(cost_map, start) or 'hemmed in'}")
    found = astar(costs.search, first, last) if search is None else search(costs, first, last)
    if found is None:
        if costs is not cost_map and astar(cost_map.search, first, last):
            raise NoRouteError(f"{the_goal} is cut off by obstacles that are not on the map")
        raise NoRouteError(
            f"{the_goal} is out of reach: no way {2 * costs.least_clearance:.2f} m wide "
            f"leads there from {_where(start)}"
        )
    points = costs.to_map(smooth(costs.search, found.cells))
    end = [goal[:2]] if last == _cell_of(costs, goal) else _NOTHING
    points = np.concatenate([[start[:2]], points, end])
    ahead = np.diff(points, axis=0)
    return np.column_stack([points, [*np.arctan2(ahead[:, 1], ahead[:, 0]), goal.heading]])


def compile_kernels() -> None:
    room = OccupancyGrid(stamp=0.0, cells=np.zeros((12, 12), np.int8), resolution=0.05)
    plan_route(CostMap(room, radius=0.1), Pose2(0.2, 0.2), Pose2(0.4, 0.4))


def _where(pose: Pose2) -> str:
    return f"({pose.x:.2f}, {pose.y:.2f})"


def _cell_of(cost_map: CostMap, pose: Pose2) -> Cell:
    row, column = cost_map.to_grid(pose[:2])
    return math.floor(row), math.floor(column)


def starting_cell(cost_map: CostMap, robot: Pose2) -> Cell | None:
    """Where a search begins, since a robot may stand closer to things than it would plan to."""
    return nearest_open(cost_map, robot, 2 * cost_map.least_clearance)


def nearest_open(cost_map: CostMap, pose: Pose2, within: float) -> Cell | None:
    """The nearest cell with room for the robot that is not beyond an obstacle."""
    if not math.isfinite(sum(pose)):
        return None
    own = _cell_of(cost_map, pose)
    if cost_map.search.is_open(own):
        return own
    if fault_of(cost_map, pose) == "off the map":
        return None
    reach = math.ceil(within / cost_map.resolution)
    top, left = max(own[0] - reach, 0), max(own[1] - reach, 0)
    window = cost_map.costs[top : max(own[0] + reach + 1, 0), left : max(own[1] + reach + 1, 0)]
    cells = np.argwhere(window < np.inf) + np.array([top, left])
    offsets = cost_map.to_map(cells + 0.5) - pose[:2]
    distances = np.hypot(offsets[:, 0], offsets[:, 1])
    shares = np.linspace(0, 1, 2 * reach + 2)[:, None]
    for index in np.argsort(distances, kind="stable"):
        if distances[index] > within:
            break
        is_free = cost_map.clearance_at(pose[:2] + shares * offsets[index]) > 0
        if is_free[is_free.argmax() :].all():
            return int(cells[index, 0]), int(cells[index, 1])
    return None
