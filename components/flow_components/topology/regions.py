"""Divide a cost map into regions, one round each place, and find which of them touch."""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.arrays import Floats
from flow_components.kernel import kernel
from flow_components.planning.grid_search import SearchGrid, walled_costs

Cells = NDArray[np.int64]

_ROOMY = 0.75  # of the spacing: with this much room, one cell is as good a place as another


class Regions(NamedTuple):
    centres: Cells
    """A row and a column for each place."""
    labels: NDArray[np.int32]
    """For each cell, the place that is cheapest to reach from it, or -1 if none can be."""
    borders: Cells
    """A row for each two places whose regions touch, with the lower number first."""
    costs: Floats
    """For each border, of the cheapest way from one centre across it to the other."""


def choose_centres(grid: SearchGrid, spacing: float) -> Cells:
    """Cells about `spacing` cells apart, the roomiest first, so that every open one is near one."""
    is_open = walled_costs(grid) < np.inf
    cells = np.flatnonzero(is_open)
    room = np.asarray(ndimage.distance_transform_edt(is_open)).ravel()[cells]
    order = np.argsort(-np.minimum(room, _ROOMY * spacing), kind="stable")
    chosen = _cover(is_open, cells[order], float(spacing))
    return np.asarray(np.column_stack(np.divmod(chosen, is_open.shape[1])) - 1, np.int64)


def divide(grid: SearchGrid, centres: Cells) -> Regions:
    """A centre that is not open, or that is given twice, gets no region."""
    walled = walled_costs(grid)
    width = walled.shape[1]
    labels, totals = _flood(walled, (centres[:, 0] + 1) * width + centres[:, 1] + 1)
    costs, pairs, prices = walled.ravel(), [], []
    for step in (1, width):
        cells = np.flatnonzero(labels[:-step] != labels[step:])
        cells = cells[(labels[cells] >= 0) & (labels[cells + step] >= 0)]
        pairs.append(np.sort(np.column_stack([labels[cells], labels[cells + step]]), axis=1))
        prices.append(
            totals[cells] + totals[cells + step] + (costs[cells] + costs[cells + step]) / 2
        )
    crossings, price = np.concatenate(pairs).astype(np.int64), np.concatenate(prices)
    order = np.argsort(price, kind="stable")
    _, firsts = np.unique(crossings[order] @ [len(centres), 1], return_index=True)
    cheapest = order[firsts]
    inner = labels.reshape(-1, width)[1:-1, 1:-1]
    return Regions(centres, inner, crossings[cheapest], price[cheapest])


@kernel
def _cover(is_open: NDArray[np.bool_], candidates: Cells, spacing: float) -> Cells:
    """Each candidate that no earlier centre reaches within a disc of `spacing` becomes one."""
    width, floor = is_open.shape[1], is_open.ravel()
    reached_from = np.full(floor.size, -1, np.int32)
    centres, count = np.empty(len(candidates), np.int64), 0
    for centre in candidates:
        if reached_from[centre] >= 0:
            continue
        centres[count] = reached_from[centre] = centre
        count += 1
        stack = [(0, 0)]
        while stack:
            row, column = stack.pop()
            for y, x in (
                (row - 1, column),
                (row + 1, column),
                (row, column - 1),
                (row, column + 1),
            ):
                cell = centre + y * width + x
                if floor[cell] and reached_from[cell] != centre and y * y + x * x <= spacing**2:
                    reached_from[cell] = centre
                    stack.append((y, x))
    return centres[:count]


@kernel
def _flood(walled: NDArray[np.float32], sources: Cells) -> tuple[NDArray[np.int32], Floats]:
    """Dijkstra's search from all the sources at once: each cell's cheapest one, and that cost."""
    width, costs = walled.shape[1], walled.ravel()
    labels, totals = np.full(costs.size, -1, np.int32), np.full(costs.size, np.inf)
    queue = [(0.0, 0)][:0]  # empty, with a type that numba can see
    for label, cell in enumerate(sources):
        if costs[cell] < np.inf and labels[cell] < 0:
            labels[cell], totals[cell] = label, 0.0
            heapq.heappush(queue, (0.0, cell))
    while queue:
        here, cell = heapq.heappop(queue)
        if here > totals[cell]:
            continue
        for down in (-width, 0, width):
            for right in (-1, 0, 1):
                other, length = cell + down + right, math.sqrt(2) if down and right else 1.0
                total = here + length * (costs[cell] + costs[other]) / 2
                if total < totals[other] and costs[cell + down] + costs[cell + right] < np.inf:
                    labels[other], totals[other] = labels[cell], total
                    heapq.heappush(queue, (total, other))
    return labels, totals
