"""The component that plans paths on a map by sampling."""

from typing import TYPE_CHECKING, Annotated, Literal

import flow
from flow_components.planning.cost_map_planner import CostMapPlanner

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.grid_search import Cell, GridPath


class SamplingPlanner(CostMapPlanner):
    """Plan a path by informed RRT*, RRT or a roadmap, round obstacles that the lidar has seen."""

    method: Literal["rrt_star", "rrt_connect", "rrt", "prm"] = "rrt_star"
    """Informed RRT*, a tree from each end, one tree, or a roadmap that later plans reuse."""
    iterations: Annotated[int, flow.Bounds(ge=1, le=100_000)] = 1000
    """Samples for a search. Up to 32 times as many are drawn while no path has been found."""

    def start(self) -> None:
        # Imported now and not at the first plan, which would then be late.
        import scipy.sparse.csgraph
        import scipy.spatial  # noqa: F401

        from flow_components.planning.sampling.floor import FloorSearch

        super().start()
        self._floor_search = FloorSearch(self.method, self.iterations, self.rng)

    def _find_way(self, costs: "CostMap", first: "Cell", last: "Cell") -> "GridPath | None":
        assert self._cost_map is not None
        return self._floor_search.find(self._cost_map, costs, first, last)
