"""The part of a space through which a shorter path could pass."""

import math

import numpy as np

from flow_components.planning.sampling.space import Configurations, Space, in_bounds

_DRAWS = 20  # batches, after which a set that is nearly all out of bounds yields fewer samples


class InformedSet:
    """For one goal it is an ellipsoid, with the start and the goal as its foci."""

    def __init__(self, space: Space, start: Configurations, goals: Configurations) -> None:
        self._space, self._start, self._goals = space, start, goals

    def sample(self, rng: np.random.Generator, count: int, length: float) -> Configurations:
        """Up to `count` configurations within bounds, on ways shorter than `length`."""
        space = self._space
        if length == math.inf:
            return space.sample(rng, count)
        is_small = len(self._goals) == 1 and self._volume(length) < space.volume
        kept = np.empty((0, space.dimensions))
        for _ in range(_DRAWS):
            drawn = self._in_ellipsoid(rng, count, length) if is_small else space.sample(rng, count)
            onward = np.linalg.norm(drawn[:, None] - self._goals, axis=2).min(axis=1)
            is_useful = np.linalg.norm(drawn - self._start, axis=1) + onward <= length
            kept = np.vstack([kept, drawn[is_useful & in_bounds(space, drawn)]])
            if len(kept) >= count:
                break
        return kept[:count]

    def _semi_minor(self, length: float) -> float:
        return math.sqrt(max(length**2 - math.dist(self._start, self._goals[0]) ** 2, 0.0)) / 2

    def _volume(self, length: float) -> float:
        dimensions = self._space.dimensions
        ball = math.exp(dimensions / 2 * math.log(math.pi) - math.lgamma(dimensions / 2 + 1))
        return ball * length / 2 * self._semi_minor(length) ** (dimensions - 1)

    def _in_ellipsoid(self, rng: np.random.Generator, count: int, length: float) -> Configurations:
        # A point on a sphere, less two of its coordinates, is uniform in the ball.
        sphere = rng.standard_normal((count, self._space.dimensions + 2))
        ball = sphere[:, 2:] / np.linalg.norm(sphere, axis=1, keepdims=True)
        start, goal, minor = self._start, self._goals[0], self._semi_minor(length)
        axis = (goal - start) / math.dist(start, goal)
        along = (ball * axis).sum(axis=1, keepdims=True)
        return np.asarray((start + goal) / 2 + minor * ball + (length / 2 - minor) * along * axis)
