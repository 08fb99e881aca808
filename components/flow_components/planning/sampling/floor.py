"""A cost map as a space to sample. Configurations are fractional rows and columns."""

import math
from functools import partial
from typing import Literal

import numpy as np
from scipy import ndimage

from flow_components.arrays import Mask
from flow_components.kernel import kernel
from flow_components.planning.cost_map import CostMap
from flow_components.planning.grid_search import Cell, GridPath, astar
from flow_components.planning.route import NoRouteError
from flow_components.planning.sampling.optimal_tree import rrt_star
from flow_components.planning.sampling.random_tree import rrt
from flow_components.planning.sampling.roadmap import Roadmap
from flow_components.planning.sampling.shortcuts import shortcut
from flow_components.planning.sampling.space import (
    Configurations,
    NoPathError,
    Space,
    Validity,
    motion,
)

Method = Literal["rrt", "rrt_connect", "rrt_star", "prm"]

_RESOLUTION = 0.7  # cells, so that a motion's points are in cells that touch
_IN_NARROWS = 0.5  # the share of the samples
_NARROW = 0.25  # metres to spare on either side of the robot
_STEP = 1.5  # metres
_LEEWAY = 0.3  # metres by which a path may be moved away from obstacles
_SPARE = 0.05  # metres, without which a gap is taken only if there is no other way
_PATIENCE = 5  # a budget that finds nothing is doubled up to so many times
_SHORTCUTS = 30


class Floor(Space):
    """The cells marked `region`. Half of the samples lie midway between near obstacles.

    Uniform ones would seldom fall in a doorway.
    """

    def __init__(self, costs: CostMap, region: Mask) -> None:
        super().__init__((0, 0), np.array(region.shape) - 0.5, _inside(region), _RESOLUTION)
        self.region, self._cells = region, np.flatnonzero(region)
        self.volume = float(len(self._cells))
        room = costs.clearance.ravel()
        tight = self._cells[room[self._cells] < costs.least_clearance + _NARROW]
        is_ridge = np.zeros(len(tight), dtype=bool)
        for step in (1, region.shape[1]):
            # Beside one wall, clearance is straight or bends upward. Between two, it has a crease.
            bend = room[tight - step] + room[tight + step] - 2 * room[tight]
            is_ridge |= bend < -costs.resolution / 2
        self._narrows = tight[is_ridge] if is_ridge.any() else self._cells

    def sample(self, rng: np.random.Generator, count: int) -> Configurations:
        draws = rng.random((count, 4))
        narrows, anywhere = (
            cells[(draws[:, 0] * len(cells)).astype(np.intp)]
            for cells in (self._narrows, self._cells)
        )
        cells = np.where(draws[:, 1] < _IN_NARROWS, narrows, anywhere)
        draws[:, 0], draws[:, 1] = np.divmod(cells, self.region.shape[1])
        return draws[:, :2] + draws[:, 2:]

    def _reach(
        self, nodes: Configurations, target: Configurations, step: float
    ) -> tuple[int, Configurations | None, bool]:
        row, column = target.tolist()
        nearest, row, column, share = _reach_on_grid(
            self.region, nodes[0], nodes[1], row, column, step
        )
        return nearest, np.array((row, column)) if share else None, share == 1


@kernel
def _reach_on_grid(
    region: Mask,
    rows: Configurations,
    columns: Configurations,
    to_row: float,
    to_column: float,
    step: float,
) -> tuple[int, float, float, float]:
    """`space.reach`, ten times as fast. The last number is the share of the way that was made."""
    nearest, least = 0, np.inf
    for node in range(len(rows)):
        square = (rows[node] - to_row) ** 2 + (columns[node] - to_column) ** 2
        if square < least:
            nearest, least = node, square
    row, column, distance = rows[nearest], columns[nearest], math.sqrt(least)
    share = 1.0 if distance <= step else step / distance
    for _ in range(2):  # the whole step, and then half of the part of it that is free
        down, across = share * (to_row - row), share * (to_column - column)
        end = (to_row, to_column) if share == 1 else (row + down, column + across)
        count, free = int(share * distance / _RESOLUTION) + 1, 0
        while free < count:
            back = (count - 1 - free) / count
            if not region[int(end[0] - back * down), int(end[1] - back * across)]:
                break
            free += 1
        if free == count:
            return nearest, end[0], end[1], share
        if free < 2:
            break
        share *= (free // 2 + 1) / count
    return nearest, row, column, 0.0


class FloorSearch:
    """Finds ways on cost maps by sampling. A roadmap is kept until the map is replaced."""

    def __init__(self, method: Method, iterations: int, rng: np.random.Generator) -> None:
        self._method, self._iterations, self._rng = method, iterations, rng
        # So that it is compiled before anything moves.
        _reach_on_grid(np.ones((2, 2), np.bool_), np.zeros(1), np.zeros(1), 1.0, 1.0, 1.0)
        self._mapped: CostMap | None = None
        self._roadmaps: dict[float, tuple[Floor, Roadmap, int]] = {}
        """By the room to spare: the floor without obstacles, its roadmap, and its samples."""

    def find(self, mapped: CostMap, costs: CostMap, first: Cell, last: Cell) -> GridPath | None:
        """A way on `costs`, which is `mapped` with more obstacles, or None if there is none."""
        if mapped is not self._mapped:
            self._mapped, self._roadmaps = mapped, {}
        for spare in (_SPARE, 0.0):
            # Sampling cannot tell that there is no way, but a flood fill can.
            region = _region(costs, first, last, spare)
            if region[last]:
                break
        else:
            return None
        floor, start, goal = Floor(costs, region), np.add(first, 0.5), np.add(last, 0.5)
        step = _STEP / costs.resolution
        most = self._iterations * 2**_PATIENCE
        grow = partial(rrt, floor, start, goal, self._rng, iterations=most, step=step)
        try:
            if self._method == "prm":
                path = self._on_roadmap(mapped, floor, first, last, spare)
            elif self._method == "rrt_star":
                path = rrt_star(
                    floor,
                    start,
                    goal,
                    self._rng,
                    iterations=self._iterations,
                    step=step,
                    first_path=grow(),
                )
            else:
                path = grow(bidirectional=self._method == "rrt_connect")
        except NoPathError as error:
            raise NoRouteError(f"there is a way, but {error}: raise `iterations`") from None
        return _centred(costs, floor, shortcut(floor, path, self._rng, iterations=_SHORTCUTS))

    def _on_roadmap(
        self, mapped: CostMap, floor: Floor, first: Cell, last: Cell, spare: float
    ) -> Configurations:
        """Walls are checked when a roadmap is built, and other obstacles as a path meets them."""
        whole, roadmap, samples = self._roadmaps.get(spare, (None, None, self._iterations))
        if whole is None or not whole.region[first]:
            whole, roadmap = Floor(mapped, _region(mapped, first, last, spare)), None
        while True:
            roadmap = roadmap or Roadmap(whole, self._rng, samples=samples, lazy=False)
            self._roadmaps[spare] = whole, roadmap, samples
            try:
                return roadmap.path(np.add(first, 0.5), np.add(last, 0.5), floor)
            except NoPathError:
                if samples >= self._iterations * 2**_PATIENCE:
                    raise
                roadmap, samples = None, 2 * samples


def _inside(region: Mask) -> Validity:
    cells, width = region.ravel(), region.shape[1]
    return lambda places: cells[places[:, 0].astype(np.intp) * width + places[:, 1].astype(np.intp)]


def _region(costs: CostMap, first: Cell, last: Cell, spare: float) -> Mask:
    """What can be reached from `first` with room to spare, except right at either end."""
    is_open = costs.costs < np.inf
    roomy = is_open & (costs.clearance >= costs.least_clearance + spare)
    reach = round(2 * spare / costs.resolution) + 1
    for cell in (first, last):
        near = tuple(slice(max(index - reach, 0), index + reach + 1) for index in cell)
        roomy[near] = is_open[near]
    regions, _ = ndimage.label(roomy)
    return np.asarray(regions == regions[first])


def _centred(costs: CostMap, floor: Floor, path: Configurations) -> GridPath:
    """A short path grazes every corner. This is the cheapest one in a band along it."""
    places = np.vstack([path[:1], *map(partial(motion, floor), path[:-1], path[1:])]).astype(
        np.intp
    )
    reach = max(round(_LEEWAY / costs.resolution), 2)
    low = np.maximum(places.min(axis=0) - reach, 0)
    high = places.max(axis=0) + reach + 1
    window = costs.costs[low[0] : high[0], low[1] : high[1]]
    band = np.full_like(window, np.inf)
    for row, column in (places - low).tolist():
        near = np.s_[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach]
        band[near] = window[near]
    found = astar(band, tuple(places[0] - low), tuple(places[-1] - low), guided=False)
    if found is None:
        raise NoRouteError("there is a way, but the sampled one slips between two corners")
    return found._replace(cells=found.cells + low)
