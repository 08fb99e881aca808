"""The configuration space that every sampling planner searches."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Configurations = NDArray[np.float64]
Validity = Callable[[Configurations], NDArray[np.bool_]]

_STEPS_ACROSS = 10


class NoPathError(Exception):
    """An end of the path is not valid, or the budget ran out before the ends were joined."""


class Space:
    """A box in any number of dimensions, with Euclidean distance and straight motions.

    `is_valid` takes an (n, d) array of configurations and returns n booleans. A motion is checked
    at points at most `resolution` apart, so obstacles must be padded by half of that.
    """

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, is_valid: Validity, resolution: float
    ) -> None:
        self.lower = np.array(lower, dtype=np.float64)
        self.upper = np.array(upper, dtype=np.float64)
        if self.lower.ndim != 1 or not self.lower.size or self.lower.shape != self.upper.shape:
            raise ValueError("lower and upper need one number each for every dimension")
        if not (np.isfinite([self.lower, self.upper]).all() and (self.lower <= self.upper).all()):
            raise ValueError("bounds must be finite, with no lower one above its upper one")
        if not resolution > 0:
            raise ValueError(f"resolution must be positive, not {resolution}")
        self.resolution = resolution
        self.dimensions = len(self.lower)
        self.volume = float(np.prod(self.upper - self.lower))
        """Of what `sample` draws from. A subclass that draws from less sets it too."""
        self._is_valid = is_valid

    def sample(self, rng: np.random.Generator, count: int) -> Configurations:
        """Draw `count` configurations uniformly from the box, valid or not."""
        return rng.uniform(self.lower, self.upper, (count, self.dimensions))

    def valid(self, configurations: Configurations) -> NDArray[np.bool_]:
        """Ask the callback about (n, d) configurations."""
        if not len(configurations):
            return np.zeros(0, dtype=bool)
        answers = np.asarray(self._is_valid(configurations), dtype=bool)
        if answers.shape != (len(configurations),):
            raise ValueError("is_valid must return one boolean for each row that it is given")
        return answers

    def can_move(self, start: Configurations, end: Configurations) -> bool:
        """Whether the straight motion from a valid `start` to `end` is valid."""
        return bool(self.valid(motion(self, start, end)).all())

    def can_move_each(self, starts: Configurations, ends: Configurations) -> NDArray[np.bool_]:
        """`can_move` for each pair of rows, in one call of the callback."""
        offsets = ends - starts
        counts = (np.linalg.norm(offsets, axis=1) / self.resolution).astype(np.intp) + 1
        if not len(counts):
            return np.zeros(0, dtype=bool)
        after = np.cumsum(counts)
        to_go = np.repeat(after - 1.0, counts) - np.arange(after[-1])
        # With a row for each dimension, numpy's inner loops are long.
        points = np.repeat(offsets.T / counts, counts, axis=1)
        points *= -to_go
        points += np.repeat(ends.T, counts, axis=1)
        return np.asarray(np.logical_and.reduceat(self.valid(points.T), after - counts))

    def _reach(
        self, nodes: Configurations, target: Configurations, step: float
    ) -> tuple[int, Configurations | None, bool]:
        """As `reach`. A subclass may have a quicker way."""
        offsets = nodes - target[:, None]
        squares = (offsets * offsets).sum(axis=0)
        nearest = int(squares.argmin())
        start, distance = nodes[:, nearest], math.sqrt(squares[nearest])
        end = target if distance <= step else start + (target - start) * (step / distance)
        points = motion(self, start, end)
        valid = self.valid(points)
        if valid.all():
            return nearest, end, distance <= step
        # Half of the free part, since a node that touches an obstacle can grow in few directions.
        kept = int(valid.argmin()) // 2
        return nearest, points[kept] if kept and self.can_move(start, points[kept]) else None, False


def motion(space: Space, start: Configurations, end: Configurations) -> Configurations:
    """The points at which a straight motion is checked: after `start`, up to `end`."""
    offset = end - start
    count = int(float(offset @ offset) ** 0.5 / space.resolution) + 1
    return end - np.arange(count - 1, -1, -1)[:, None] * (offset / count)


def reach(
    space: Space, nodes: Configurations, target: Configurations, step: float
) -> tuple[int, Configurations | None, bool]:
    """Move at most `step` towards `target`, from the nearest of `nodes`, which has one a column.

    Returns that node's number, where the move ends or None if it is blocked, and if it arrived.
    """
    return space._reach(nodes, target, step)


def in_bounds(space: Space, configurations: Configurations) -> NDArray[np.bool_]:
    """Which of (n, d) configurations are within the bounds."""
    within = (configurations >= space.lower) & (configurations <= space.upper)
    return np.asarray(within.all(axis=1))


def checked_ends(
    space: Space, start: ArrayLike, goal: ArrayLike
) -> tuple[Configurations, Configurations]:
    """Return the start as (d,), and those of the goals that are valid as (k, d)."""
    first = np.array(start, dtype=np.float64)
    goals = np.array(goal, dtype=np.float64, ndmin=2)
    if first.shape != (space.dimensions,) or goals.shape[1:] != (space.dimensions,):
        raise ValueError(f"the start and each goal need {space.dimensions} numbers")
    for name, points in (("start", first[None]), ("goal", goals)):
        usable = points[in_bounds(space, points)]
        if not len(usable):
            raise NoPathError(f"the {name} is out of bounds")
        usable = usable[space.valid(usable)]
        if not len(usable):
            raise NoPathError(f"the {name} is in collision")
    return first, usable


def stride(space: Space, step: float | None) -> float:
    """How far a tree grows at once: `step`, or by default a tenth of the diagonal."""
    if step is not None and not step > 0:
        raise ValueError(f"step must be positive, not {step}")
    return step or float(np.linalg.norm(space.upper - space.lower)) / _STEPS_ACROSS


def neighbours_needed(space: Space, nodes: int) -> int:
    """How many each of `nodes` must be joined to, for paths to approach the shortest."""
    return math.floor(math.e * (1 + 1 / space.dimensions) * math.log(nodes)) + 1
