"""RRT* (Karaman and Frazzoli, 2011), with informed sampling (Gammell et al., 2014).

Samples are taken in batches that are small beside the tree, so the callback is asked about many
motions at once. A motion is checked only if the tree would use it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.planning.sampling.informed import InformedSet
from flow_components.planning.sampling.space import (
    Configurations,
    NoPathError,
    Space,
    checked_ends,
    neighbours_needed,
    stride,
)

Nodes = NDArray[np.intp]

_LEAST_BATCH = 24
_GROWTH = 4  # a batch is the tree's size over this


def rrt_star(
    space: Space,
    start: ArrayLike,
    goal: ArrayLike,
    rng: np.random.Generator,
    *,
    iterations: int = 2000,
    step: float | None = None,
    informed: bool = True,
    first_path: Configurations | None = None,
) -> Configurations:
    """Return the shortest path found with `iterations` samples, or raise `NoPathError`.

    `goal` and `step` are as for `rrt`. If `informed`, samples are drawn only where they could
    shorten the best path so far. `first_path` is a valid one to improve on, such as `rrt`'s.
    """
    first, goals = checked_ends(space, start, goal)
    step = stride(space, step)
    if first_path is not None and not np.array_equal(first_path[0], first):
        raise ValueError("first_path must begin at the start")
    tree = _RewiredTree(space, first[None] if first_path is None else first_path)
    # The straight line to the nearest goal cannot be beaten.
    nearest = goals[np.linalg.norm(goals - first, axis=1).argmin()]
    if space.can_move(first, nearest):
        return np.array([first, nearest])
    ways_in = _WaysIn(space, goals, step)
    useful = InformedSet(space, first, goals)
    left = iterations
    while True:
        length, node, end = ways_in.best(tree)
        if left <= 0:
            break
        count = min(max(len(tree.points) // _GROWTH, _LEAST_BATCH), left)
        left -= count
        samples = useful.sample(rng, count, length if informed else math.inf)
        if length == math.inf:  # in many dimensions, no sample would fall near a goal by chance
            samples[0] = goals[rng.integers(len(goals))]
        tree.grow(samples, step)
    if length == math.inf:
        raise NoPathError(f"no path was found in {iterations} iterations")
    path = tree.branch(node)
    return path if (path[-1] == end).all() else np.vstack([path, end])


class _RewiredTree:
    """Node 0 is the root, and its own parent."""

    def __init__(self, space: Space, path: Configurations) -> None:
        self._space = space
        self.points = np.array(path, dtype=np.float64)
        self._parents = np.maximum(np.arange(len(path)) - 1, 0)
        self._add_up_costs()

    def branch(self, node: int) -> Configurations:
        nodes = [node]
        while nodes[-1]:
            nodes.append(int(self._parents[nodes[-1]]))
        return self.points[nodes[::-1]]

    def grow(self, samples: Configurations, step: float) -> None:
        from scipy.spatial import KDTree  # late, since it is slow to import

        space, index = self._space, KDTree(self.points, balanced_tree=False)
        distances, nearest = index.query(samples)
        pulled_back = 1 - step / np.maximum(distances, step)
        new = samples + (self.points[nearest] - samples) * pulled_back[:, None]
        new = new[space.valid(new)]
        if not len(new):
            return
        count = min(neighbours_needed(space, len(self.points)), len(self.points))
        distances, near = (np.reshape(found, (-1, count)) for found in index.query(new, count))
        joins = space.can_move_each(self.points[near[:, 0]], new)
        new, distances, near = new[joins], distances[joins], near[joins]
        parents, costs = self._cheapest_parents(new, near, self.costs[near] + distances)

        # Every edge still leads to a node that was dearer before, so no loop can form.
        offers = costs[:, None] + distances
        rows, columns = np.nonzero(offers < self.costs[near] - 1e-9)
        is_free = space.can_move_each(new[rows], self.points[near[rows, columns]])
        rows, columns = rows[is_free], columns[is_free]
        order = np.argsort(offers[rows, columns], kind="stable")
        adopted, best = np.unique(near[rows, columns][order], return_index=True)
        self._parents[adopted] = len(self.points) + rows[order][best]
        self._parents = np.concatenate([self._parents, parents])
        self.points = np.vstack([self.points, new])
        self._add_up_costs()

    def _cheapest_parents(
        self, new: Configurations, near: Nodes, totals: NDArray[np.float64]
    ) -> tuple[Nodes, NDArray[np.float64]]:
        """Try neighbours from the cheapest on. The first of `near` is known to be joinable."""
        order = np.argsort(totals, axis=1, kind="stable")
        chosen, waiting = np.zeros(len(new), np.intp), np.arange(len(new))
        tried = 0
        while len(waiting):
            columns = order[waiting, tried : 3 * tried + 1]
            is_free = columns == 0
            rows, places = np.nonzero(is_free.cumsum(axis=1) == 0)
            is_free[rows, places] = self._space.can_move_each(
                self.points[near[waiting[rows], columns[rows, places]]], new[waiting[rows]]
            )
            found = is_free.any(axis=1)
            chosen[waiting[found]] = columns[found, is_free[found].argmax(axis=1)]
            waiting, tried = waiting[~found], 3 * tried + 1
        every = np.arange(len(new))
        return near[every, chosen], totals[every, chosen]

    def _add_up_costs(self) -> None:
        """Each round doubles the number of edges towards the root that a cost includes."""
        above = self._parents
        self.costs = np.linalg.norm(self.points - self.points[above], axis=1)
        while above.any():
            self.costs, above = self.costs + self.costs[above], above[above]


class _WaysIn:
    """The motions from nodes to goals, each checked only once it would give the best path."""

    def __init__(self, space: Space, goals: Configurations, step: float) -> None:
        self._space, self._goals, self._step = space, goals, step
        self._lengths = np.empty((0, len(goals)))
        self._is_checked = np.empty((0, len(goals)), dtype=bool)

    def best(self, tree: _RewiredTree) -> tuple[float, int, Configurations]:
        """The shortest path's length, or infinity, and its last node and goal."""
        new = np.linalg.norm(tree.points[len(self._lengths) :, None] - self._goals, axis=2)
        self._lengths = np.vstack([self._lengths, np.where(new <= self._step, new, np.inf)])
        self._is_checked = np.vstack([self._is_checked, new > self._step])
        totals = tree.costs[:, None] + self._lengths
        nodes, goals = np.nonzero(totals < totals.min(where=self._is_checked, initial=np.inf))
        is_free = self._space.can_move_each(tree.points[nodes], self._goals[goals])
        self._is_checked[nodes, goals] = True
        blocked = nodes[~is_free], goals[~is_free]
        self._lengths[blocked] = totals[blocked] = np.inf
        node, goal = divmod(int(totals.argmin()), len(self._goals))
        return float(totals[node, goal]), node, self._goals[goal]
