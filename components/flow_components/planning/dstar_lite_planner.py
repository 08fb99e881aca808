"""The component that replans by repairing its last search."""

from typing import TYPE_CHECKING

import numpy as np

from flow_components.planning.cost_map_planner import CostMapPlanner

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.grid_search import Cell, GridPath

_KEPT_SEARCHES = 4  # one for each stop of a route; each takes some tens of bytes a cell


class DStarLitePlanner(CostMapPlanner):
    """Plan as `GridPlanner` does, but repair the last search when obstacles come and go."""

    def start(self) -> None:
        super().start()
        from flow_components.planning import DStarLite

        DStarLite(np.ones((2, 2)), (0, 0)).path_from((1, 1))  # compiles it before anything moves
        self._searches: dict[Cell, DStarLite] = {}  # by goal, with the last one used at the end

    def _find_way(self, costs: "CostMap", first: "Cell", last: "Cell") -> "GridPath | None":
        from flow_components.planning import DStarLite

        search = self._searches.pop(last, None)
        if search is not None and search.shape == costs.costs.shape:
            search.update(costs.search)
        else:
            search = DStarLite(costs.search, last)
        self._searches[last] = search
        if len(self._searches) > _KEPT_SEARCHES:
            del self._searches[next(iter(self._searches))]
        return search.path_from(first)
