"""The component that plans paths on a map by A* or Dijkstra's search."""

from typing import TYPE_CHECKING, Literal

from flow_components.planning.cost_map_planner import CostMapPlanner

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.grid_search import Cell, GridPath


class GridPlanner(CostMapPlanner):
    """Plan a smooth path on an inflated cost map, round the obstacles that the lidar has seen."""

    search: Literal["astar", "dijkstra"] = "astar"
    """Both find a cheapest path. A* is faster."""

    def _find_way(self, costs: "CostMap", first: "Cell", last: "Cell") -> "GridPath | None":
        from flow_components.planning import astar

        return astar(costs.search, first, last, guided=self.search == "astar")
