"""The dynamic window approach (Fox, Burgard and Thrun, 1997). All is in the base's frame.

Arcs are scored by their progress along a cheapest way through the surroundings, and not along the
straight line to the goal, so the robot goes round an obstacle where it would stall in front of it.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from flow_components.control.arcs import sweep
from flow_components.control.motion_limits import MotionLimits, Twist
from flow_components.control.path_progress import SPACING, metres_along
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.planning.cost_map import CostMap
from flow_components.planning.route import NoRouteError, plan_route

_HALF_SIDE = 2.6  # metres of surroundings, beyond the robot's radius
_REJOIN = 1.0  # metres
_SPEEDS, _TURN_RATES = 5, 11  # how many of each are tried
_HEADING_WEIGHT = 0.25  # metres of progress that a radian off course is worth
_OFFSET_WEIGHT = 1.0  # and a metre off the way
_CLEARANCE_WEIGHT = 1.0  # and a metre of clearance, when there is little
_AIM = 5  # points of the way ahead, to which the heading is compared


def local_way(
    path: NDArray[np.float64], obstacles: NDArray[np.float64], limits: MotionLimits
) -> NDArray[np.float64] | None:
    """The cheapest way round `obstacles` that rejoins `path` about a metre on, or beyond them."""
    empty = _empty_surroundings(limits.radius, limits.margin)
    costs = empty.with_obstacles(obstacles)
    ends = path[min(round(_REJOIN / SPACING), len(path) - 1) :]
    end = ends[np.minimum(costs.clearance_at(ends), 2 * limits.room).argmax()]
    try:
        return plan_route(costs, Pose2(), Pose2(*end.tolist()))[:, :2]
    except NoRouteError:
        return None


def search_window(
    way: NDArray[np.float64],
    remaining: float,
    obstacles: NDArray[np.float64],
    current: Twist,
    period: float,
    horizon: float,
    limits: MotionLimits,
) -> Twist:
    """The best motion that can be reached within `period` seconds, if held for `horizon`.

    Only those count from which the robot could stop before any obstacle.
    """
    along = metres_along(way)
    top = limits.speed_to_stop_in(min(remaining, along[-1]))
    change, turn_change = limits.acceleration * period, limits.turn_acceleration * period
    speeds = np.clip(current.speed + np.linspace(-change, change, _SPEEDS), 0, top)
    rates = np.clip(
        current.turn_rate + np.linspace(-turn_change, turn_change, _TURN_RATES),
        -limits.max_turn_rate,
        limits.max_turn_rate,
    )
    speed, rate = (grid.ravel() for grid in np.meshgrid(np.unique(speeds), np.unique(rates)))
    horizon = min(horizon, max(along[-1] / max(top, 1e-3), period))

    # Where each arc ends, and how far along the way that is.
    turn = rate * horizon
    chord = speed * horizon * np.sinc(turn / math.tau)
    ends = np.column_stack([chord * np.cos(turn / 2), chord * np.sin(turn / 2)])
    gaps = np.hypot(way[:, 0] - ends[:, :1], way[:, 1] - ends[:, 1:])
    aim = np.minimum(gaps.argmin(axis=1) + _AIM, len(way) - 1)
    to_aim = way[aim] - ends
    distance = np.hypot(to_aim[:, 0], to_aim[:, 1])
    off_course = np.abs(wrap_angle(np.arctan2(to_aim[:, 1], to_aim[:, 0]) - turn))
    score = along[aim] - distance - _OFFSET_WEIGHT * np.maximum(gaps.min(axis=1) - 0.03, 0)
    score -= _HEADING_WEIGHT * off_course * np.minimum(distance / limits.radius, 1)

    best, best_score = Twist(), -math.inf
    for index in np.argsort(-score, kind="stable"):
        if score[index] <= best_score:
            break
        v, w = float(speed[index]), float(rate[index])
        length = max(v * horizon, v * period + v * v / limits.acceleration)
        free, clearance = sweep(obstacles, 0.0, w / v if v else 0.0, length, limits.room)
        total = score[index] - _CLEARANCE_WEIGHT * max(1.5 * limits.room - clearance, 0)
        if (free >= length or not v) and total > best_score:
            best, best_score = Twist(v, w), total
    return best


@functools.lru_cache(maxsize=8)
def _empty_surroundings(radius: float, margin: float) -> CostMap:
    resolution = max(radius / 4, 0.04)
    half = math.ceil((_HALF_SIDE + radius) / resolution) + 0.5  # the base is at a cell's centre
    grid = OccupancyGrid(
        stamp=0.0,
        cells=np.zeros((round(2 * half),) * 2, np.int8),
        resolution=resolution,
        origin=Pose2(-half * resolution, -half * resolution),
    )
    return CostMap(grid, radius, margin, comfort=0.35)
