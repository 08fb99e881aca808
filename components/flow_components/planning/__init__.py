"""Finding a way: cost maps, grid search, smoothing, and the obstacles that a lidar has seen."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand
from flow_components.planning.obstacles import MovingObstacle, Obstacles

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.dstar_lite import DStarLite
    from flow_components.planning.grid_search import GridPath, SearchGrid, astar, dijkstra
    from flow_components.planning.route import NoRouteError, plan_route

__all__ = [
    "CostMap",
    "DStarLite",
    "GridPath",
    "MovingObstacle",
    "NoRouteError",
    "Obstacles",
    "SearchGrid",
    "astar",
    "dijkstra",
    "plan_route",
]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
