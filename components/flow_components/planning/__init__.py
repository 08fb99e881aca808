"""Finding a way: cost maps, grid search, smoothing, and the obstacles that a lidar has seen."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flow_components.planning.obstacles import MovingObstacle, Obstacles

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.dstar_lite import DStarLite
    from flow_components.planning.grid_search import GridPath, astar, dijkstra
    from flow_components.planning.route import NoRouteError, plan_route

__all__ = [
    "CostMap",
    "DStarLite",
    "GridPath",
    "MovingObstacle",
    "NoRouteError",
    "Obstacles",
    "astar",
    "dijkstra",
    "plan_route",
]

_MODULES = {
    "CostMap": "cost_map",
    "DStarLite": "dstar_lite",
    "GridPath": "grid_search",
    "astar": "grid_search",
    "dijkstra": "grid_search",
}


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph does not import numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'route')}"), name)
