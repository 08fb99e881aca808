"""Rapidly-exploring random trees: LaValle's RRT, and Kuffner and LaValle's RRT-Connect."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from flow_components.planning.sampling.space import (
    Configurations,
    NoPathError,
    Space,
    checked_ends,
    reach,
    stride,
)
from flow_components.planning.sampling.tree import Tree

_GOAL_BIAS = 0.05  # the share of a single tree's samples that are a goal
_DRAWN_AT_ONCE = 64


def rrt(
    space: Space,
    start: ArrayLike,
    goal: ArrayLike,
    rng: np.random.Generator,
    *,
    iterations: int = 5000,
    step: float | None = None,
    bidirectional: bool = True,
) -> Configurations:
    """Return the first path found, as (n, d) configurations, or raise `NoPathError`.

    `goal` is one configuration, or several of which any will do. An iteration draws one sample
    and grows by at most `step` towards it: by default a tenth of the space's diagonal.
    """
    first, goals = checked_ends(space, start, goal)
    step = stride(space, step)
    for end in goals[np.argsort(np.linalg.norm(goals - first, axis=1), kind="stable")]:
        if space.can_move(first, end):
            return np.array([first, end])
    grow = _grow_both if bidirectional else _grow_one
    path = grow(space, first, goals, rng, iterations, step)
    if path is None:
        raise NoPathError(f"no path was found in {iterations} iterations")
    return path


def _grow_one(
    space: Space,
    start: Configurations,
    goals: Configurations,
    rng: np.random.Generator,
    iterations: int,
    step: float,
) -> Configurations | None:
    tree, ends = Tree(start[None]), goals.tolist()
    for sample in _samples(space, rng, iterations):
        target = goals[rng.integers(len(goals))] if rng.random() < _GOAL_BIAS else sample
        node, _arrived = _extend(space, tree, target, step)
        if node is None:
            continue
        here = tree[node].tolist()
        distance, end = min((math.dist(here, goal), index) for index, goal in enumerate(ends))
        if distance == 0:
            return tree.branch(node)
        if distance <= step and space.can_move(tree[node], goals[end]):
            return tree.branch(tree.add(goals[end], node))
    return None


def _grow_both(
    space: Space,
    start: Configurations,
    goals: Configurations,
    rng: np.random.Generator,
    iterations: int,
    step: float,
) -> Configurations | None:
    from_start = Tree(start[None])
    growing, other = from_start, Tree(goals)
    for sample in _samples(space, rng, iterations):
        node, _arrived = _extend(space, growing, sample, step)
        if node is not None:
            met, arrived = _extend(space, other, growing[node], np.inf)
            if met is not None and arrived:
                path = np.vstack([growing.branch(node), other.branch(met)[-2::-1]])
                return path if growing is from_start else path[::-1].copy()
        # The smaller tree is the one that is hemmed in, and so needs the samples.
        if len(growing.parents) >= len(other.parents):
            growing, other = other, growing
    return None


def _samples(space: Space, rng: np.random.Generator, count: int) -> Iterator[Configurations]:
    for drawn in range(0, count, _DRAWN_AT_ONCE):
        yield from space.sample(rng, min(_DRAWN_AT_ONCE, count - drawn))


def _extend(
    space: Space, tree: Tree, target: Configurations, step: float
) -> tuple[int | None, bool]:
    """Grow from the nearest node towards `target`. Return the new node, and whether it is there."""
    parent, reached, arrived = reach(space, tree.columns, target, step)
    return (None, False) if reached is None else (tree.add(reached, parent), arrived)
