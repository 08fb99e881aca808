"""Plan in two levels: a route from place to place, and then a grid path within its regions."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.planning.cost_map import CostMap
from flow_components.planning.grid_search import Cell, GridPath, SearchGrid, astar
from flow_components.planning.route import nearest_open
from flow_components.topology.messages import PlaceMap
from flow_components.topology.regions import Cells, choose_centres, divide

_PLACE_PLAY = 0.5  # metres by which a place with too little room is moved


class PlaceGraph:
    """Places, and a cost for each link between two."""

    def __init__(self, count: int, links: Cells, costs: Floats) -> None:
        # Of links that are given twice the cheaper counts, where a sparse matrix would add them.
        order = np.argsort(costs, kind="stable")
        ends, firsts = np.unique(np.sort(links[order], axis=1), axis=0, return_index=True)
        weights = np.maximum(costs[order][firsts], 1e-9)
        one_way = sparse.csr_matrix((weights, (ends[:, 0], ends[:, 1])), shape=(count, count))
        self._matrix = one_way + one_way.T

    def route(self, first: int, last: int) -> list[int] | None:
        """The places along a cheapest route, with both its ends. None if no links lead there."""
        _, (towards,) = csgraph.dijkstra(self._matrix, indices=[last], return_predecessors=True)
        places = [first]
        while places[-1] != last:
            if towards[places[-1]] < 0:
                return None
            places.append(int(towards[places[-1]]))
        return places

    def neighbours(self, places: list[int]) -> list[int]:
        return [int(place) for place in self._matrix[places].indices]


class TwoLevelSearch:
    """A `search` for `plan_route` on one cost map, with or without more obstacles on it.

    Routes follow the links of `places`, which must be in the map's frame. Without them, it lays
    places of its own, about `spacing` metres apart, and links all that are neighbours.
    """

    def __init__(
        self, cost_map: CostMap, places: PlaceMap | None = None, *, spacing: float = 1.0
    ) -> None:
        if places is None:
            centres, links = choose_centres(cost_map.search, spacing / cost_map.resolution), None
        else:
            centres, links = _on_the_floor(cost_map, places)
        regions = self._regions = divide(cost_map.search, centres)
        self._borders = PlaceGraph(len(regions.centres), regions.borders, regions.costs)
        self._links = links or self._borders
        self._boxes = ndimage.find_objects(regions.labels + 1, len(regions.centres))
        self.route: list[int] | None = None
        """The places of the last path, or None if it took a search of the whole grid."""

    @property
    def stranded(self) -> int:
        """How many places are not on open floor, and so are left out."""
        return sum(not box for box in self._boxes)

    def __call__(self, costs: CostMap, first: Cell, last: Cell) -> GridPath | None:
        ends = int(self._regions.labels[first]), int(self._regions.labels[last])
        self.route = self._links.route(*ends) if min(ends) >= 0 else None
        if self.route is not None:
            # The regions beside the route leave room to cut corners, and to pass an obstacle.
            # Given links are kept to if possible, since that room may hold a short cut.
            wide = [*self.route, *self._borders.neighbours(self.route)]
            for corridor in [wide] if self._links is self._borders else [self.route, wide]:
                if (path := self._refine(costs.search, corridor, first, last)) is not None:
                    return path
        self.route = None
        return astar(costs.search, first, last)

    def _refine(
        self, grid: SearchGrid, corridor: list[int], first: Cell, last: Cell
    ) -> GridPath | None:
        is_inside = np.zeros(len(self._boxes) + 1, np.bool_)  # the last entry is for label -1
        is_inside[corridor] = True
        boxes = [box for place in corridor if (box := self._boxes[place]) is not None]
        top, left = (min(box[axis].start for box in boxes) for axis in (0, 1))
        bottom, right = (max(box[axis].stop for box in boxes) for axis in (0, 1))
        window = np.s_[top:bottom, left:right]
        inside = is_inside[self._regions.labels[window]]
        path = astar(
            np.where(inside, grid.costs[window], np.float32(np.inf)),
            (first[0] - top, first[1] - left),
            (last[0] - top, last[1] - left),
        )
        return path and GridPath(path.cells + np.array([top, left]), path.cost)


def _on_the_floor(cost_map: CostMap, places: PlaceMap) -> tuple[Cells, PlaceGraph]:
    """Each place's cell, and the links between those that are on open floor."""
    cells = [nearest_open(cost_map, Pose2(*pose), _PLACE_PLAY) for pose in places.poses]
    usable = [link for link in places.links if cells[link.first] and cells[link.second]]
    ends = np.array([link[:2] for link in usable], np.int64).reshape(-1, 2)
    lengths = np.array([math.hypot(link.step.x, link.step.y) for link in usable])
    centres = np.array([cell or (0, 0) for cell in cells])  # a cost map's corner is a wall
    return centres, PlaceGraph(len(cells), ends, lengths)


def compile_kernels() -> None:
    grid = SearchGrid(np.ones((4, 4)))
    divide(grid, choose_centres(grid, 2))
