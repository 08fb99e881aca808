"""The component that plans from place to place, and refines that route on the grid."""

from typing import TYPE_CHECKING, Annotated

import flow
from flow_components.planning.cost_map_planner import CostMapPlanner
from flow_components.topology.place_file import read_places

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.grid_search import Cell, GridPath
    from flow_components.topology.routes import TwoLevelSearch


class TopologicalPlanner(CostMapPlanner):
    """Plan as `GridPlanner` does, but first choose a route of places, and search only along it."""

    places: flow.File | None = None
    """A place map in the map's frame, whose links routes follow. Null lays places over the map."""
    spacing: Annotated[float, flow.Bounds(ge=0.3, le=20)] = 1.0
    """About how far apart the places are that it lays (m)."""

    def start(self) -> None:
        self._places = None if self.places is None else read_places(self.places, self.read)
        super().start()
        from flow_components.topology.routes import compile_kernels

        compile_kernels()
        self._prepared: tuple[CostMap, TwoLevelSearch] | None = None
        self._is_off_the_links = False

    def _find_way(self, costs: "CostMap", first: "Cell", last: "Cell") -> "GridPath | None":
        assert self._cost_map is not None
        if self._prepared is None or self._prepared[0] is not self._cost_map:
            self._prepared = self._cost_map, self._prepare(self._cost_map)
        search = self._prepared[1]
        path = search(costs, first, last)
        was_off, self._is_off_the_links = self._is_off_the_links, search.route is None
        if path is not None and self._is_off_the_links and not was_off:
            self.log.info("no route of places is open, so the whole grid is searched")
        return path

    def _prepare(self, cost_map: "CostMap") -> "TwoLevelSearch":
        from flow_components.topology.routes import TwoLevelSearch

        search = TwoLevelSearch(cost_map, self._places, spacing=self.spacing)
        if self._places is not None and search.stranded and self._prepared is None:
            self.log.warning(
                "%s: %d of its %d places are not on open floor: is it in this map's frame?",
                *(self.places, search.stranded, len(self._places.poses)),
            )
        return search
