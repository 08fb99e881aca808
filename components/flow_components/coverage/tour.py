"""The order in which strokes are driven: always on to the one that is nearest by the floor."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Indices, Mask
from flow_components.coverage.strokes import Stroke
from flow_components.geometry import Pose2
from flow_components.planning import CostMap, GridPath, NoRouteError, astar, dijkstra, plan_route
from flow_components.planning.cost_map import under
from flow_components.planning.grid_search import Cell
from flow_components.planning.route import starting_cell

_SHORTEST = 0.12  # metres; less is not worth a visit
_JITTER = 0.03  # metres by which an obstacle may seem to have come nearer
_FIRST_LOOK = 1.0  # metres
_STRAIGHT_LINK = 1.0  # metres
_NEARBY = np.argwhere(np.ones((5, 5))) - 2  # offsets to the cells round a cell
_ON_THE_WAY = -1


class Leg(NamedTuple):
    points: NDArray[np.float64]
    """Rows of x and y on the map."""
    covers: Indices
    """For each, which of the tour's places it is, or -1 on the way to a stroke."""


class Tour:
    """Strokes, as one row of places that are ticked off as they are driven."""

    def __init__(self, costs: CostMap, strokes: list[Stroke], drivable: Mask) -> None:
        self._places = np.vstack([np.empty((0, 2)), *strokes])
        self._stroke = np.repeat(np.arange(len(strokes)), [len(stroke) for stroke in strokes])
        self._room = np.minimum(under(costs.clearance, self._places), costs.least_clearance)
        # An edge runs just outside the drivable floor, but must not lead away into a crack.
        self._is_pending: Mask = np.asarray(
            under(drivable, self._places[:, None] + _NEARBY).any(axis=1)
        )

    def next_leg(self, costs: CostMap, start: Pose2, metres: float) -> Leg | None:
        """About so many `metres` of what is pending and can be reached, joined into one path."""
        is_clear = under(costs.clearance, self._places) >= self._room - _JITTER
        is_left = self._is_pending & is_clear
        points, covers = [np.array([start[:2]])], [np.array([_ON_THE_WAY])]
        budget, shortest = metres / costs.resolution, _SHORTEST / costs.resolution
        while budget > shortest:
            here = Pose2(*points[-1][-1].tolist())
            run = self._nearest_run(costs, here, is_left, shortest)
            if run is None:
                break
            if len(run) > budget + 2 * shortest:
                run = run[: math.ceil(budget)]
            is_left[run] = False
            stroke = costs.to_map(self._places[run])
            try:
                link = _link(costs, here, stroke[0])
            except NoRouteError:
                continue
            points += [link, stroke]
            covers += [np.full(len(link), _ON_THE_WAY), run]
            budget -= len(run)
        return Leg(np.vstack(points), np.concatenate(covers)) if len(points) > 1 else None

    def tick_off(self, leg: Leg, reached: int, skipped: int = 0) -> None:
        """The first `reached` points of `leg` were driven. So many places more are given up."""
        done = np.count_nonzero(leg.covers[:reached] != _ON_THE_WAY) + skipped
        self._is_pending[leg.covers[leg.covers != _ON_THE_WAY][:done]] = False

    def _nearest_run(
        self, costs: CostMap, here: Pose2, is_left: Mask, shortest: float
    ) -> Indices | None:
        """A run is entered at either end, but a loop that is still whole, anywhere."""
        is_joined = is_left[:-1] & is_left[1:] & (self._stroke[:-1] == self._stroke[1:])
        firsts = np.flatnonzero(is_left & ~np.append(False, is_joined))
        lasts = np.flatnonzero(is_left & ~np.append(is_joined, False))
        is_long = lasts - firsts >= shortest
        firsts, lasts = firsts[is_long], lasts[is_long]
        is_whole = (self._places[firsts] == self._places[lasts]).all(axis=1)
        loops = map(np.arange, firsts[is_whole], lasts[is_whole])
        entries = np.concatenate([firsts, lasts[~is_whole], *loops])
        nearest = _nearest(costs, here, self._places[entries]) if len(entries) else None
        if nearest is None:
            return None
        entry = int(entries[nearest])
        run = int(np.searchsorted(lasts, entry))
        if entry == lasts[run]:
            return np.arange(entry, firsts[run] - 1, -1)
        beginning = np.arange(firsts[run], entry)
        return np.concatenate([np.arange(entry, lasts[run] + 1), beginning])


def _nearest(costs: CostMap, here: Pose2, places: NDArray[np.float64]) -> int | None:
    """Which of `places` is nearest by the floor, if any can be reached.

    It looks in ever larger windows, so the size of the map seldom matters.
    """
    source = starting_cell(costs, here)
    if source is None:
        return None
    reach = math.ceil(_FIRST_LOOK / costs.resolution)
    while True:
        low, high = np.maximum(np.subtract(source, reach), 0), np.add(source, reach + 1)
        is_all = reach >= max(costs.costs.shape)
        inside = np.flatnonzero(((places >= low) & (places < high)).all(axis=1))
        if len(inside):
            window = costs.costs[low[0] : high[0], low[1] : high[1]]
            even = np.where(window < np.inf, np.float32(1), window)
            travel = dijkstra(even, tuple(source - low))
            around = under(travel, places[inside, None] - low + _NEARBY)
            lengths = (around + 1.5 * np.hypot(*_NEARBY.T)).min(axis=1)
            if lengths.min() < (np.inf if is_all else reach):
                return int(inside[lengths.argmin()])
        if is_all:
            return None
        reach *= 3


def _link(costs: CostMap, here: Pose2, there: NDArray[np.float64]) -> NDArray[np.float64]:
    """The points between two strokes: a line if that is hardly nearer to things than its ends."""
    length = math.dist(here[:2], there)
    if length <= _STRAIGHT_LINK:
        line = np.linspace(here[:2], there, math.ceil(length / costs.resolution) + 2)
        room = costs.clearance_at(line)
        allowed = min(room[0], room[-1], costs.least_clearance) - costs.resolution
        if room.min() >= max(allowed, costs.radius):
            return line[1:-1]
    goal = Pose2(*there.tolist())
    return plan_route(costs, here, goal, tolerance=4 * costs.resolution, search=_unguided)[1:, :2]


def _unguided(costs: CostMap, first: Cell, last: Cell) -> GridPath | None:
    return astar(costs.search, first, last, guided=False)
