"""Plan a smooth way between poses on a cost map, or say why there is none."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning.cost_map import OCCUPIED, CostMap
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
    guided: bool = True,
    search: Search | None = None,
) -> NDArray[np.float64]:
    """Rows of x, y and heading from `start` to `goal`, round `obstacles` that the map lacks.

    A goal with too little room is moved by up to `tolerance` metres. Unless `guided`, the search
    is Dijkstra's and not A*. A given `search` replaces both.
    """
    the_goal, the_robot = f"the goal {_where(goal)}", f"the robot at {_where(start)}"
    if fault := _fault_of(cost_map, goal):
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
    # The robot is where it is, so it may start closer to things than it would ever plan to be.
    first = nearest_open(costs, start, 2 * costs.least_clearance)
    if first is None:
        raise NoRouteError(f"{the_robot} is {_fault_of(cost_map, start) or 'hemmed in'}")
    if search is None:
        found = astar(costs.search, first, last, guided=guided)
    else:
        found = search(costs, first, last)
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


def _fault_of(cost_map: CostMap, pose: Pose2) -> str:
    """What is wrong with a place on the map as it was given, if anything is."""
    if not math.isfinite(sum(pose)):
        return "not finite"
    grid = cost_map.map
    x, y, _ = grid.origin.between(pose)
    row, column = y / grid.resolution, x / grid.resolution
    if not (0 <= row < grid.cells.shape[0] and 0 <= column < grid.cells.shape[1]):
        return "off the map"
    value = grid.cells[int(row), int(column)]
    if value >= OCCUPIED:
        return "in a wall"
    return "in a wall or in unmapped space" if value < 0 and not cost_map.allow_unknown else ""


def _cell_of(cost_map: CostMap, pose: Pose2) -> Cell:
    row, column = cost_map.to_grid(pose[:2])
    return math.floor(row), math.floor(column)


def nearest_open(cost_map: CostMap, pose: Pose2, within: float) -> Cell | None:
    """The nearest cell with room for the robot that is not beyond an obstacle."""
    if not math.isfinite(sum(pose)):
        return None
    own = _cell_of(cost_map, pose)
    if cost_map.search.is_open(own):
        return own
    if _fault_of(cost_map, pose) == "off the map":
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
