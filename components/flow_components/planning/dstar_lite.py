"""D* Lite (Koenig and Likhachev, 2002): a search that is repaired, not repeated, as costs change.

Costs and steps are those of `grid_search`. The search runs from the goal, so the robot may move.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.arrays import Floats
from flow_components.kernel import inlined_kernel, kernel
from flow_components.planning.grid_search import (
    Cell,
    GridPath,
    SearchGrid,
    priced_path,
    walled_costs,
)

Costs = NDArray[np.float32]
Slots = NDArray[np.int32]

# Equal keys must compare as equal, or the search stops early and its path runs in circles. So
# every price is a whole number of grains, and sums of them are exact up to 2**53 grains.
_GRAIN = 2.0**-22
_DEAREST = 2.0**31
_DIAGONAL = math.floor(math.sqrt(2) / _GRAIN) * _GRAIN
_DOWN = (-1, 0, 0, 1, -1, -1, 1, 1)
_RIGHT = (0, -1, 1, 0, -1, 1, -1, 1)
_SETTLED, _LOOKAHEAD = 0, 1  # the paper's g and rhs


class DStarLite:
    """Cheapest paths to one goal, from wherever the robot is, on a grid whose costs change."""

    def __init__(self, costs: ArrayLike | SearchGrid, goal: Cell) -> None:
        self._grid = SearchGrid(costs.costs if isinstance(costs, SearchGrid) else costs)
        self.shape: tuple[int, ...] = self._grid.costs.shape
        if not (0 <= goal[0] < self.shape[0] and 0 <= goal[1] < self.shape[1]):
            raise ValueError(f"the goal {goal} is off the grid, whose shape is {self.shape}")
        self.expanded = 0
        """How many cells the last call of `path_from` expanded."""
        size = walled_costs(self._grid).size
        self._goal_cell, self._last_start = goal, goal
        self._drift = 0.0  # the paper's k_m: by how much keys in the queue may have gone stale
        self._to_goal = np.full((size, 2), np.inf)
        # A binary heap. Row 0 holds its length, and each other row two keys and a cell.
        self._heap = np.zeros((size + 1, 3))
        self._slots = np.zeros(size, np.int32)  # each cell's row in the heap, or 0
        self._changed = [np.array([self._index(goal)])]

    def update(self, costs: ArrayLike | SearchGrid) -> None:
        """Change to these costs, of the same shape. The next path pays only for what differs."""
        grid = costs if isinstance(costs, SearchGrid) else SearchGrid(costs)
        if grid.costs.shape != self.shape:
            raise ValueError(f"the costs' shape was {self.shape}, and is now {grid.costs.shape}")
        old, new = walled_costs(self._grid), walled_costs(grid)
        changed = np.flatnonzero(new != old)
        old.flat[changed] = new.flat[changed]
        self._changed.append(changed)

    def path_from(self, start: Cell) -> GridPath | None:
        """A cheapest path to the goal, or None if there is none."""
        self.expanded = 0
        if not (self._grid.is_open(start) and self._grid.is_open(self._goal_cell)):
            return None
        (row, column), self._last_start = self._last_start, start
        self._drift += _estimate(int(start[0] - row), int(start[1] - column))
        ends = self._index(start), self._index(self._goal_cell)
        changed, self._changed = np.concatenate(self._changed), [np.empty(0, np.int64)]
        walled = walled_costs(self._grid)
        self.expanded = _repair(
            walled, self._to_goal, self._heap, self._slots, changed, ends, self._drift
        )
        total = self._to_goal[ends[0], _SETTLED]
        if total == np.inf:
            return None
        if total + self._drift > _DEAREST:
            raise ValueError(f"D* Lite cannot add up a path that costs over {_DEAREST:.0e} exactly")
        indices = _descend(walled, self._to_goal, ends)
        cells = np.column_stack(np.divmod(indices, walled.shape[1])) - 1
        return priced_path(self._grid, cells)

    def _index(self, cell: Cell) -> int:
        return int(np.ravel_multi_index(np.add(cell, 1), walled_costs(self._grid).shape))


@inlined_kernel
def _estimate(rows: int, columns: int) -> float:
    return abs(abs(rows) - abs(columns)) + _DIAGONAL * min(abs(rows), abs(columns))


@inlined_kernel
def _price(costs: Costs, width: int, cell: int, step: int) -> float:
    down, right = _DOWN[step] * width, _RIGHT[step]
    mean = (np.float64(costs[cell]) + costs[cell + down + right]) / 2
    if step >= 4:
        is_cut = costs[cell + down] == np.inf or costs[cell + right] == np.inf
        mean *= np.inf if is_cut else math.sqrt(2)
    return float(np.ceil(mean * (1 / _GRAIN)) * _GRAIN)


@inlined_kernel
def _best_step(costs: Costs, width: int, to_goal: Floats, cell: int) -> tuple[float, int]:
    """The least cost to the goal by way of a neighbour, and that neighbour."""
    least, best = np.inf, cell
    if costs[cell] < np.inf:  # so it is not in the wall, and has eight neighbours
        for step in range(8):
            other = cell + _DOWN[step] * width + _RIGHT[step]
            if to_goal[other, _SETTLED] < least:
                total = to_goal[other, _SETTLED] + _price(costs, width, cell, step)
                if total < least:
                    least, best = total, other
    return least, best


@inlined_kernel
def _place(heap: Floats, slots: Slots, slot: int, entry: tuple[float, float, float]) -> None:
    """Put `entry` where it belongs, starting from the vacant row `slot`."""
    key, length = entry[:2], int(heap[0, 0])
    while True:
        other = slot // 2
        if not (other and key < (heap[other, 0], heap[other, 1])):
            other = 2 * slot
            if other < length:
                other += (heap[other + 1, 0], heap[other + 1, 1]) < (heap[other, 0], heap[other, 1])
            if other > length or key <= (heap[other, 0], heap[other, 1]):
                break
        heap[slot, 0], heap[slot, 1], heap[slot, 2] = heap[other, 0], heap[other, 1], heap[other, 2]
        slots[int(heap[slot, 2])], slot = slot, other
    heap[slot, 0], heap[slot, 1], heap[slot, 2] = entry
    slots[int(entry[2])] = slot


@inlined_kernel
def _key(to_goal: Floats, cell: int, robot: tuple[int, int, int, float]) -> tuple[float, float]:
    row, column, width, drift = robot
    least = min(to_goal[cell, _SETTLED], to_goal[cell, _LOOKAHEAD])
    return least + _estimate(cell // width - row, cell % width - column) + drift, least


@inlined_kernel
def _requeue(
    to_goal: Floats, heap: Floats, slots: Slots, cell: int, robot: tuple[int, int, int, float]
) -> None:
    """The queue holds just the cells whose two costs disagree."""
    slot, length = int(slots[cell]), int(heap[0, 0])
    if to_goal[cell, _SETTLED] != to_goal[cell, _LOOKAHEAD]:
        if not slot:
            heap[0, 0] = slot = length + 1
        first, second = _key(to_goal, cell, robot)
        _place(heap, slots, slot, (first, second, float(cell)))
    elif slot:
        slots[cell], heap[0, 0] = 0, length - 1
        if slot < length:
            _place(heap, slots, slot, (heap[length, 0], heap[length, 1], heap[length, 2]))


@kernel
def _repair(
    walled: Costs,
    to_goal: Floats,
    heap: Floats,
    slots: Slots,
    changed: NDArray[np.int64],
    ends: tuple[int, int],
    drift: float,
) -> int:
    """Make `to_goal` right wherever a cheapest path from the start may go."""
    (start, goal), width, costs = ends, walled.shape[1], walled.ravel()
    robot = start // width, start % width, width, drift
    for middle in changed:
        # Diagonal steps past a cell change too, and both their ends are among these nine.
        for centre in (middle - width, middle, middle + width):
            for cell in range(centre - 1, centre + 2):
                least = 0.0 if cell == goal else _best_step(costs, width, to_goal, cell)[0]
                if least != to_goal[cell, _LOOKAHEAD]:
                    to_goal[cell, _LOOKAHEAD] = least
                    _requeue(to_goal, heap, slots, cell, robot)

    expanded, horizon = 0, _key(to_goal, start, robot)[0]
    while heap[0, 0] and (slots[start] or (heap[1, 0], heap[1, 1]) < _key(to_goal, start, robot)):
        cell = int(heap[1, 2])
        cost = to_goal[cell, _LOOKAHEAD]
        if (heap[1, 0], heap[1, 1]) < _key(to_goal, cell, robot):
            _requeue(to_goal, heap, slots, cell, robot)
        elif cost > to_goal[cell, _SETTLED]:
            expanded += _unsettle(costs, to_goal, heap, slots, cell, robot, horizon)
        else:
            expanded += 1
            to_goal[cell, _SETTLED] = cost
            _requeue(to_goal, heap, slots, cell, robot)
            for step in range(8):
                other = cell + _DOWN[step] * width + _RIGHT[step]
                if cost < to_goal[other, _LOOKAHEAD]:
                    after = cost + _price(costs, width, cell, step)
                    if after < to_goal[other, _LOOKAHEAD]:
                        to_goal[other, _LOOKAHEAD] = after
                        _requeue(to_goal, heap, slots, other, robot)
    return expanded


@kernel
def _unsettle(
    costs: Costs,
    to_goal: Floats,
    heap: Floats,
    slots: Slots,
    first: int,
    robot: tuple[int, int, int, float],
    horizon: float,
) -> int:
    """Forget the cost of a cell that has grown dearer, and of all that rested on it.

    The paper sends each of them through the queue. Their order does not matter, so those with keys
    up to `horizon`, which would all come up, are swept at once. Returns their number.
    """
    width = robot[2]
    swept, done = [(first, to_goal[first, _SETTLED])], 0
    to_goal[first, _SETTLED] = to_goal[first, _LOOKAHEAD] = np.inf
    while done < len(swept):
        cell, old = swept[done]
        done += 1
        for step in range(8):
            other = cell + _DOWN[step] * width + _RIGHT[step]
            before = to_goal[other, _LOOKAHEAD]
            if not (old < before < np.inf and before == old + _price(costs, width, cell, step)):
                continue
            after, settled = _best_step(costs, width, to_goal, other)[0], to_goal[other, _SETTLED]
            to_goal[other, _LOOKAHEAD] = after
            if after > settled and _key(to_goal, other, robot)[0] <= horizon:
                swept.append((other, settled))
                to_goal[other, _SETTLED] = to_goal[other, _LOOKAHEAD] = np.inf
            elif after != before:
                _requeue(to_goal, heap, slots, other, robot)
    for cell, _ in swept:
        to_goal[cell, _LOOKAHEAD] = _best_step(costs, width, to_goal, cell)[0]
        _requeue(to_goal, heap, slots, cell, robot)
    return len(swept)


@kernel
def _descend(walled: Costs, to_goal: Floats, ends: tuple[int, int]) -> NDArray[np.int64]:
    cells, costs = [ends[0]], walled.ravel()
    while cells[-1] != ends[1]:
        cells.append(_best_step(costs, walled.shape[1], to_goal, cells[-1])[1])
    return np.array(cells)
