"""A* and Dijkstra's search on a grid, with eight neighbours and no cutting of corners.

A cell's cost is the price of driving one cell's width in it: 1 or more, and infinity where there is
no way through. A step pays the mean of its two cells, times its length.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.kernel import kernel

Cell = tuple[int, int]
"""Row and column."""

_DIAGONAL = math.sqrt(2)
_FINEST_BUCKET = 1 / 8  # the least span of costs that one of the queue's buckets holds
_BUCKETS = 4096  # a power of two
_ROUNDING = 1e-9
# The straight steps come first, so that each diagonal one can ask about the two beside it.
_ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)
_COLUMN_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)


class GridPath(NamedTuple):
    """A way through a grid, and what it costs."""

    cells: NDArray[np.int64]
    """A row and a column for each, from the start to the goal."""
    cost: float
    """Where every cell costs 1, this is the length in cells."""


class SearchGrid:
    """Costs made ready for many searches: checked, and walled in so that no step can leave."""

    def __init__(self, costs: ArrayLike) -> None:
        inner = np.asarray(costs, np.float32)
        if inner.ndim != 2 or not inner.size or not inner.min() >= 1:
            raise ValueError("costs are a grid of numbers from 1 to infinity")
        self._walled = np.pad(inner, 1, constant_values=np.inf)
        self._dearest = float(inner.max(where=inner < np.inf, initial=1))
        """No finite cost is above it."""

    @property
    def costs(self) -> NDArray[np.float32]:
        """To be read only. For other costs, make another grid."""
        return self._walled[1:-1, 1:-1]

    def is_open(self, cell: Cell) -> bool:
        """Whether it is on the grid, and its cost is finite."""
        rows, columns = self.costs.shape
        row, column = cell  # as an index, a list or an array would choose two whole rows
        return 0 <= row < rows and 0 <= column < columns and self.costs[row, column] < np.inf


def walled_costs(grid: SearchGrid) -> NDArray[np.float32]:
    """The grid's own array, for kernels: its costs, with a cell of infinity all round them."""
    return grid._walled


def copy_for_raising(grid: SearchGrid, dearest: float) -> SearchGrid:
    """A copy whose costs may be raised in place: up to `dearest`, or to infinity."""
    other = copy.copy(grid)
    other._walled, other._dearest = grid._walled.copy(), max(grid._dearest, dearest)
    return other


def astar(
    costs: ArrayLike | SearchGrid, start: Cell, goal: Cell, *, guided: bool = True
) -> GridPath | None:
    """A cheapest path, or None if there is none. Unless `guided`, this is Dijkstra's search."""
    grid = costs if isinstance(costs, SearchGrid) else SearchGrid(costs)
    if not (grid.is_open(start) and grid.is_open(goal)):
        return None
    first, last = _index(grid, start), _index(grid, goal)
    totals, steps = _search(grid._walled, grid._dearest, first, last, float(guided))
    if totals[last] == np.inf:
        return None
    return GridPath(_trace(steps, grid._walled.shape[1], first, last), float(totals[last]))


def dijkstra(costs: ArrayLike | SearchGrid, source: Cell) -> NDArray[np.float64]:
    """The cost of a cheapest path between `source` and every cell: infinity where there is none."""
    grid = costs if isinstance(costs, SearchGrid) else SearchGrid(costs)
    if not grid.is_open(source):
        return np.full(grid.costs.shape, np.inf)
    # The goal is a corner of the wall, which the search never reaches.
    totals, _ = _search(grid._walled, grid._dearest, _index(grid, source), 0, 0.0)
    return totals.reshape(grid._walled.shape)[1:-1, 1:-1]


def priced_path(grid: SearchGrid, cells: NDArray[np.int64]) -> GridPath:
    """The path through these cells, each a neighbour of the last."""
    under = grid.costs[cells[:, 0], cells[:, 1]].astype(np.float64)
    lengths = np.hypot(*np.diff(cells, axis=0).T)
    return GridPath(cells, float((lengths * (under[:-1] + under[1:])).sum() / 2))


def _index(grid: SearchGrid, cell: Cell) -> int:
    return int((cell[0] + 1) * grid._walled.shape[1] + cell[1] + 1)


@kernel
def _octile(rows: int, columns: int) -> float:
    return max(abs(rows), abs(columns)) + (_DIAGONAL - 1) * min(abs(rows), abs(columns))


@kernel
def _search(
    walled: NDArray[np.float32], dearest: float, start: int, goal: int, guidance: float
) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """Each cell's cost from the start, and the step by which it was entered.

    The queue is a ring of buckets (Dial, 1969), which is several times faster than a heap. Order
    within a bucket is arbitrary, so a cell may be improved and expanded again, and the search ends
    only when no bucket can hold anything better than the goal. The result is therefore exact.
    """
    width, costs = walled.shape[1], walled.ravel()
    goal_row, goal_column = divmod(goal, width)
    totals = np.full(costs.size, np.inf)
    steps = np.empty(costs.size, np.uint8)
    expanded = np.zeros(costs.size, np.bool_)
    # One step raises the estimate by less than the ring spans.
    per_cost = 1 / max(_FINEST_BUCKET, _DIAGONAL * (dearest + 1) / (_BUCKETS - 2))
    # Buckets are circular doubly linked lists. Their heads follow the cells in the same arrays.
    after = np.empty(costs.size + _BUCKETS, np.int32)
    before = np.empty(costs.size + _BUCKETS, np.int32)
    for head in range(costs.size, costs.size + _BUCKETS):
        after[head] = before[head] = head

    totals[start] = 0.0
    bucket = int(
        guidance * _octile(start // width - goal_row, start % width - goal_column) * per_cost
    )
    head = costs.size + bucket % _BUCKETS
    after[head] = before[head] = start
    after[start] = before[start] = head
    queued = 1
    while queued and bucket <= totals[goal] * per_cost:
        head = costs.size + bucket % _BUCKETS
        cell = after[head]
        if cell == head:
            bucket += 1
            continue
        after[head] = after[cell]
        before[after[cell]] = head
        expanded[cell] = True
        queued -= 1
        rows, columns = cell // width - goal_row, cell % width - goal_column
        here, own = totals[cell], np.float64(costs[cell])
        if here + guidance * _octile(rows, columns) >= totals[goal] - _ROUNDING:
            continue
        for step in range(8):
            down, right = _ROW_STEPS[step], _COLUMN_STEPS[step]
            other = cell + down * width + right
            total = here + (own + costs[other]) * (0.5 if step < 4 else _DIAGONAL / 2)
            if not total + _ROUNDING < totals[other]:
                continue
            if step >= 4 and costs[cell + right] + costs[cell + down * width] == np.inf:
                continue
            if totals[other] < np.inf and not expanded[other]:
                after[before[other]], before[after[other]] = after[other], before[other]
            else:
                queued += 1
            is_again = expanded[other]
            totals[other], steps[other], expanded[other] = total, step, False
            estimate = total + guidance * _octile(rows + down, columns + right)
            head = costs.size + max(bucket, int(estimate * per_cost)) % _BUCKETS
            if is_again:
                # To the back. At the front, each tiny gain among nearly equal costs would run
                # through the whole bucket before the next, and a search could take seconds.
                head = before[head]
            after[other], before[other] = after[head], head
            before[after[head]] = other
            after[head] = other
    return totals, steps


@kernel
def _trace(steps: NDArray[np.uint8], width: int, start: int, goal: int) -> NDArray[np.int64]:
    backwards = [goal]
    while backwards[-1] != start:
        step = steps[backwards[-1]]
        backwards.append(backwards[-1] - _ROW_STEPS[step] * width - _COLUMN_STEPS[step])
    cells = np.empty((len(backwards), 2), np.int64)
    for position, index in enumerate(backwards):
        cells[-1 - position, 0], cells[-1 - position, 1] = index // width - 1, index % width - 1
    return cells
