"""A k-d tree for three dimensions. ICP is mostly searching, and scipy's general tree is slower."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.arrays import Floats
from flow_components.clouds.point_rows import point_rows
from flow_components.kernel import kernel

Indices = NDArray[np.int64]

_LEAF = 12  # points in a leaf, at most
_MOST_LEVELS = 64


def as_points(points: ArrayLike) -> Floats:
    """A fresh array in the one layout that the kernels are compiled for."""
    rows = np.array(point_rows(points), order="C")
    if not np.isfinite(rows).all():
        raise ValueError("some points are not finite")
    return rows


class KdTree:
    """Each node halves its points, so node `i` needs no pointers to `2 i` and `2 i + 1`."""

    def __init__(self, points: ArrayLike) -> None:
        self.points = as_points(points)
        self._order, self._axes, self._splits = _build(self.points)
        self._sorted = self.points[self._order]

    def nearest(self, queries: ArrayLike, count: int = 1, within: float = math.inf) -> Indices:
        """For each query, the indices of its nearest points, nearest first, and then -1s."""
        if count < 1:
            raise ValueError(f"a search is for one neighbour or more, not {count}")
        tree = self._sorted, self._order, self._axes, self._splits
        return _search(*tree, as_points(queries), int(count), float(within) ** 2)


@kernel
def _build(points: Floats) -> tuple[Indices, Indices, Floats]:
    nodes = 2
    while nodes * _LEAF < len(points):
        nodes *= 2
    order = np.arange(len(points))
    axes, splits = np.zeros(nodes, np.int64), np.zeros(nodes)
    starts, ends = np.zeros(2 * nodes, np.int64), np.zeros(2 * nodes, np.int64)
    ends[1] = len(points)
    for node in range(1, nodes):
        start, end = starts[node], ends[node]
        if end - start <= _LEAF:
            continue
        widest = 0.0
        for axis in range(3):
            low, high = np.inf, -np.inf
            for i in range(start, end):
                low, high = min(low, points[order[i], axis]), max(high, points[order[i], axis])
            if high - low > widest:
                widest, axes[node] = high - low, axis
        middle = (start + end) // 2
        _select(points, axes[node], order, start, end - 1, middle)
        splits[node] = points[order[middle], axes[node]]
        starts[2 * node], ends[2 * node] = start, middle
        starts[2 * node + 1], ends[2 * node + 1] = middle, end
    return order, axes, splits


@kernel
def _select(points: Floats, axis: int, order: Indices, first: int, last: int, rank: int) -> None:
    """Hoare's selection: nothing before `rank` is larger than it, and nothing after is smaller."""
    while first < last:
        pivot, i, j = points[order[rank], axis], first, last
        while i <= j:
            while points[order[i], axis] < pivot:
                i += 1
            while points[order[j], axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if j < rank:
            first = i
        if rank < i:
            last = j


@kernel
def _search(
    points: Floats,
    order: Indices,
    axes: Indices,
    splits: Floats,
    queries: Floats,
    count: int,
    limit: float,
) -> Indices:
    """All distances here are squared."""
    found = np.full((len(queries), count), -1, np.int64)
    distances = np.empty(count)
    put_off, gaps = np.empty((_MOST_LEVELS, 3), np.int64), np.empty(_MOST_LEVELS)
    for q in range(len(queries)):
        x, y, z = queries[q, 0], queries[q, 1], queries[q, 2]
        distances[:] = limit
        put_off[0, 0], put_off[0, 1], put_off[0, 2], gaps[0], top = 1, 0, len(points), 0.0, 1
        while top:
            top -= 1
            if gaps[top] >= distances[count - 1]:
                continue
            node, start, end = put_off[top, 0], put_off[top, 1], put_off[top, 2]
            while end - start > _LEAF:
                middle, gap = (start + end) // 2, queries[q, axes[node]] - splits[node]
                if gap < 0:
                    put_off[top, 0], put_off[top, 1], put_off[top, 2] = 2 * node + 1, middle, end
                    node, end = 2 * node, middle
                else:
                    put_off[top, 0], put_off[top, 1], put_off[top, 2] = 2 * node, start, middle
                    node, start = 2 * node + 1, middle
                gaps[top] = gap * gap
                top += 1
            for i in range(start, end):
                distance = (
                    (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
                )
                place = count - 1
                if distance < distances[place]:
                    while place and distances[place - 1] > distance:
                        distances[place], found[q, place] = (
                            distances[place - 1],
                            found[q, place - 1],
                        )
                        place -= 1
                    distances[place], found[q, place] = distance, order[i]
    return found
