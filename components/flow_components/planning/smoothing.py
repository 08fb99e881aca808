"""Turn a grid path's staircase into lines and curves that enter no forbidden cell."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel
from flow_components.planning.grid_search import SearchGrid, walled_costs

_LONGEST_SHORTCUT = 120  # cells, which keeps the work in proportion to the length of the path
_ROUNDS = 12
_SETTLED = 0.005  # cells; a point that would move less is left where it is
_SLACK = 1.02  # how much more a rounded corner may cost than a sharp one


def smooth(grid: SearchGrid, cells: NDArray[np.int64]) -> NDArray[np.float64]:
    """Fractional rows and columns about a cell apart, from the first cell's centre to the last's.

    A change is made only if it costs about no more, so the path keeps its distance from walls.
    """
    walled = walled_costs(grid)
    places = _straighten(walled, cells.astype(np.float64) + 1.5)
    _round_corners(walled, places)
    return places - 1


@kernel
def _line_cost(costs: NDArray[np.float32], y0: float, x0: float, y1: float, x1: float) -> float:
    """The integral over every cell that the line crosses (Amanatides and Woo, 1987)."""
    row, column = int(y0), int(x0)
    down, right = (1 if y1 > y0 else -1), (1 if x1 > x0 else -1)
    per_row, per_column = 1 / max(abs(y1 - y0), 1e-12), 1 / max(abs(x1 - x0), 1e-12)
    next_row = (row + 1 - y0 if down > 0 else y0 - row) * per_row
    next_column = (column + 1 - x0 if right > 0 else x0 - column) * per_column
    total = done = 0.0
    while True:
        cost = float(costs[row, column])
        if cost == np.inf:
            return np.inf
        leaves = min(next_row, next_column, 1.0)
        total += (leaves - done) * cost
        done = leaves
        if done >= 1:
            return total * math.hypot(y1 - y0, x1 - x0)
        if next_row < next_column:
            row, next_row = row + down, next_row + per_row
        else:
            column, next_column = column + right, next_column + per_column


@kernel
def _straighten(costs: NDArray[np.float32], places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Spread each run of points along the longest chord that is no dearer than the run."""
    first = 0
    while first < len(places) - 2:
        y0, x0 = places[first, 0], places[first, 1]
        last, along = first + 1, 0.0
        for end in range(first + 1, min(first + _LONGEST_SHORTCUT, len(places))):
            y1, x1 = places[end, 0], places[end, 1]
            along += _line_cost(costs, places[end - 1, 0], places[end - 1, 1], y1, x1)
            chord = _line_cost(costs, y0, x0, y1, x1)
            if chord == np.inf:
                break
            if chord <= along + 1e-6:
                last = end
        for index in range(first + 1, last):
            share = (index - first) / (last - first)
            places[index, 0] = y0 + share * (places[last, 0] - y0)
            places[index, 1] = x0 + share * (places[last, 1] - x0)
        first = last
    return places


@kernel
def _round_corners(costs: NDArray[np.float32], places: NDArray[np.float64]) -> None:
    for _ in range(_ROUNDS):
        for index in range(1, len(places) - 1):
            y0, x0 = places[index - 1, 0], places[index - 1, 1]
            y, x = places[index, 0], places[index, 1]
            y1, x1 = places[index + 1, 0], places[index + 1, 1]
            new_y, new_x = (y0 + 2 * y + y1) / 4, (x0 + 2 * x + x1) / 4
            if abs(new_y - y) + abs(new_x - x) < _SETTLED:
                continue
            old = _line_cost(costs, y0, x0, y, x) + _line_cost(costs, y, x, y1, x1)
            new = _line_cost(costs, y0, x0, new_y, new_x) + _line_cost(costs, new_y, new_x, y1, x1)
            if new <= _SLACK * old and new < np.inf:
                places[index, 0], places[index, 1] = new_y, new_x
