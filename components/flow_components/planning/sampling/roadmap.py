"""Probabilistic roadmaps (Kavraki et al., 1996), checked lazily (Bohlin and Kavraki, 2000)."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.planning.sampling.space import (
    Configurations,
    NoPathError,
    Space,
    checked_ends,
    neighbours_needed,
)

_EDGES_AT_ONCE = 2048  # which bounds the size of what the callback is given


class Roadmap:
    """Valid samples, each joined to its nearest `neighbours`. It serves any number of queries.

    By default there are as many neighbours as PRM* needs to approach the shortest path. If `lazy`,
    an edge is checked only when a shortest path uses it. Otherwise all are checked here.
    """

    def __init__(
        self,
        space: Space,
        rng: np.random.Generator,
        *,
        samples: int = 1000,
        neighbours: int | None = None,
        lazy: bool = True,
    ) -> None:
        from scipy.spatial import KDTree  # late, since it is slow to import

        if samples < 1 or (neighbours is not None and neighbours < 1):
            raise ValueError("samples and neighbours must be at least 1")
        drawn = space.sample(rng, samples)
        self._space, self._points = space, drawn[space.valid(drawn)]
        size = len(self._points)
        if not size:
            raise NoPathError(f"none of {samples} samples is valid")
        self._index = KDTree(self._points)
        self._neighbours = neighbours or neighbours_needed(space, size)
        near, own = self._nearest(self._points, self._neighbours + 1), np.arange(size)[:, None]
        codes = np.unique((np.minimum(own, near) * size + np.maximum(own, near))[near != own])
        self._edges = np.column_stack(np.divmod(codes, size))
        if not lazy and len(codes):
            batches = np.array_split(self._edges, len(codes) // _EDGES_AT_ONCE + 1)
            self._edges = np.vstack([b[space.can_move_each(*self._points[b.T])] for b in batches])
        self._lengths = np.linalg.norm(np.subtract(*self._points[self._edges.T]), axis=1)
        """Infinity for an edge that is known to be blocked."""
        self._is_checked = np.full(len(self._edges), not lazy)

    def path(self, start: ArrayLike, goal: ArrayLike, space: Space | None = None) -> Configurations:
        """Return the shortest path on the roadmap, or raise `NoPathError`.

        `goal` is one configuration or several. `space` is the roadmap's own with more obstacles,
        which hold for this query alone.
        """
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        is_own, space = space is None, space or self._space
        first, goals = checked_ends(space, start, goal)
        size, known = len(self._points), len(self._edges)
        points = np.vstack([self._points, first, goals])
        edges = np.vstack([self._edges, self._links(points[size:])])
        lengths = np.append(
            self._lengths, np.linalg.norm(np.subtract(*points[edges[known:].T]), axis=1)
        )
        is_checked = np.append(self._is_checked & is_own, np.zeros(len(edges) - known, bool))
        if not is_own:
            lengths[~space.valid(points)[edges].all(axis=1)] = np.inf

        # Each entry of the matrix first holds its edge's number, from 1.
        numbers = np.tile(np.arange(1, len(edges) + 1), 2)
        both_ways = np.vstack([edges, edges[:, ::-1]])
        numbered = csr_array((numbers, tuple(both_ways.T)), shape=(len(points),) * 2)
        graph = numbered.astype(np.float64)
        while True:
            graph.data = lengths[numbered.data - 1]
            (totals,), (before,) = dijkstra(graph, indices=[size], return_predecessors=True)
            nodes = [size + 1 + int(totals[size + 1 :].argmin())]
            if totals[nodes[0]] == np.inf:
                break
            while nodes[-1] != size:
                nodes.append(int(before[nodes[-1]]))
            used = np.array([numbered[pair] - 1 for pair in pairwise(nodes)])
            used = used[~is_checked[used]]
            blocked = used[~space.can_move_each(*points[edges[used].T])]
            is_checked[used], lengths[blocked] = True, np.inf
            if not len(blocked):
                break
            # What blocks an edge is apt to block the others at its ends, each at a search's cost.
            is_suspect = np.zeros(len(points), bool)
            is_suspect[edges[blocked]] = True
            used = np.flatnonzero(is_suspect[edges].any(axis=1) & ~is_checked)
            is_checked[used] = True
            lengths[used[~space.can_move_each(*points[edges[used].T])]] = np.inf
        if is_own:
            self._lengths, self._is_checked = lengths[:known], is_checked[:known]
        if len(nodes) == 1:
            raise NoPathError(f"no path was found among {size} samples")
        return points[nodes[::-1]]

    def _nearest(self, points: Configurations, count: int) -> NDArray[np.intp]:
        count = min(count, len(self._points))
        return np.reshape(self._index.query(points, count)[1], (-1, count))

    def _links(self, ends: Configurations) -> NDArray[np.intp]:
        """Edges from the start and the goals to the roadmap, and from the start to each goal."""
        near = self._nearest(ends, 2 * self._neighbours)
        own = len(self._points) + np.arange(len(ends))
        direct = np.column_stack([np.full(len(ends) - 1, own[0]), own[1:]])
        return np.vstack([np.column_stack([own.repeat(near.shape[1]), near.ravel()]), direct])
