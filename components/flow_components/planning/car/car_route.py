"""Plan a way that a car can drive between poses on a cost map, or say why there is none."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.planning.car.curves import poses_along
from flow_components.planning.car.hybrid_astar import Car, Ground, Place, search
from flow_components.planning.cost_map import CostMap
from flow_components.planning.grid_search import Cell, GridPath, dijkstra
from flow_components.planning.route import NoRouteError, plan_route

SPACING = 0.5
"""Cells between the poses of a path, at most."""

_STEP = 0.5  # turning radii
_GEAR_CHANGE = 1.0  # metres of open floor
_OVERRUN = 0.05  # metres, since the guard stops further from what lies ahead than from a side
_NOTHING = np.empty((0, 2))


def plan_car_route(
    cost_map: CostMap,
    start: Pose2,
    goal: Pose2,
    turning_radius: float,
    *,
    obstacles: NDArray[np.float64] = _NOTHING,
    tolerance: float = 0.15,
    expansions: int = 100_000,
) -> NDArray[np.float64]:
    """Rows of x, y and the way that the car faces, with one at each change of direction.

    The rest is as for `plan_route`. The search is tried with long arcs and then with short ones,
    and gives up on each after `expansions`.
    """
    if not 0 < turning_radius < math.inf:
        raise ValueError(f"the turning radius must be positive, not {turning_radius}")
    to_go = np.empty((0, 0))

    def flood(costs: CostMap, first: Cell, last: Cell) -> GridPath | None:
        """Keeps each cell's cost to the goal. Of its path, only the end is used."""
        nonlocal to_go
        to_go = np.ascontiguousarray(dijkstra(costs.search, last))
        return GridPath(np.array([last]), to_go[first]) if to_go[first] < np.inf else None

    # What stops a round robot stops a car, and this says what it is, or moves a cramped goal.
    route = plan_route(
        cost_map, start, goal, obstacles=obstacles, tolerance=tolerance, search=flood
    )
    costs = cost_map.with_obstacles(obstacles)
    cell = costs.resolution
    first, last = _place(costs, start), _place(costs, Pose2(*route[-1]))
    ground = Ground(
        np.ascontiguousarray(costs.costs), costs.clearance, first, 2 * costs.least_clearance / cell
    )
    longest = min(_STEP * turning_radius, 2 * costs.least_clearance)
    for step in (longest, longest / 3):
        car = Car(*(metres / cell for metres in (turning_radius, step, _GEAR_CHANGE, _OVERRUN)))
        is_found, curve = search(ground, car, last, to_go, expansions)
        if is_found:
            return poses_along(start, curve * (1 / cell, cell), SPACING * cell)
    raise NoRouteError(
        f"no way was found to ({goal.x:.2f}, {goal.y:.2f}) facing {wrap_angle(goal.heading):.2f} "
        f"rad for a car that turns on a radius of {turning_radius:.2f} m"
    )


def compile_kernels() -> None:
    room = OccupancyGrid(stamp=0.0, cells=np.zeros((20, 20), np.int8), resolution=0.05)
    plan_car_route(CostMap(room, radius=0.1), Pose2(0.3, 0.5), Pose2(0.6, 0.5), 0.3)


def _place(costs: CostMap, pose: Pose2) -> Place:
    row, column = costs.to_grid(pose[:2]).tolist()
    return column, row, float(pose.heading - costs.origin.heading)
