"""A probability for each cell of a grid over x, y and heading.

Only the cells that are not negligible are stored and updated: the selective update of Fox, Burgard
and Thrun, "Markov localization for mobile robots in dynamic environments", 1999.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.localization.particle_filter import WeightedPoses

Cells = NDArray[np.int64]

_NEGLIGIBLE = 1e-9  # of the likeliest cell's probability
_LEAST_VARIANCE = 1 / 12  # cells squared: that of a place anywhere in a cell
_FAULT_CHANCE, _FAULT_WIDTH = 0.02, 3.0  # a second Gaussian, so many times wider, for slips
_WIDEST = 20  # cells either way


class GridBelief(WeightedPoses):
    """A row of `cells` counts steps of `metres` along x and y, and of a turn over `headings`."""

    def __init__(
        self, cells: Cells, weights: Floats, metres: float, headings: int, most: int
    ) -> None:
        """Of these cells, which may repeat, the `most` likeliest are kept."""
        self._sizes = np.array([metres, metres, math.tau / headings])
        self._headings, self._most = headings, most
        self._keep(cells, weights)

    def move(self, step: Pose2, position_sigma: float, heading_sigma: float) -> None:
        """Predict: each cell's probability goes where a noisy `step` from there would lead."""
        for axis, sigma in enumerate((position_sigma, position_sigma, heading_sigma)):
            headings = np.arange(self._headings) * self._sizes[2]
            cos, sin = np.cos(headings), np.sin(headings)
            means = (
                cos * step.x - sin * step.y,
                sin * step.x + cos * step.y,
                np.full(self._headings, step.heading),
            )[axis]
            offsets, chances = blur(means / self._sizes[axis], sigma / self._sizes[axis])
            self.shift(axis, offsets, chances)

    def shift(self, axis: int, offsets: Cells, chances: Floats) -> None:
        """Move along one axis by each of `offsets` with its chance. Both have a row per heading."""
        layers = self.cells[:, 2]
        weights = self.weights[:, None] * chances[layers]
        sources, taps = np.nonzero(weights > _NEGLIGIBLE * weights.max())
        cells = self.cells.take(sources, axis=0)
        cells[:, axis] += offsets[layers[sources], taps]
        self._keep(cells, weights[sources, taps])

    def _keep(self, cells: Cells, weights: Floats) -> None:
        x, y, layers = cells.T
        left, bottom = x.min(), y.min()
        shape = int(x.max() - left) + 1, int(y.max() - bottom) + 1, self._headings
        keys = ((x - left) * shape[1] + y - bottom) * shape[2] + layers % shape[2]
        if math.prod(shape) < 20 * len(keys):  # a compact belief is added up without sorting
            sums = np.bincount(keys, weights)
            keys = np.flatnonzero(sums > 0)
            weights = sums[keys].astype(np.float64)
        else:
            keys, merged = np.unique(keys, return_inverse=True)
            weights = np.bincount(merged, weights).astype(np.float64)
        kept = likeliest(weights, self._most)
        self.cells: Cells = np.column_stack(np.unravel_index(keys[kept], shape))
        self.cells[:, :2] += left, bottom
        self.particles = self.cells * self._sizes
        self.particles[self.particles[:, 2] > math.pi, 2] -= math.tau
        self.weights = weights[kept] / weights[kept].sum()


def blur(means: Floats, sigma: float) -> tuple[Cells, Floats]:
    """For each mean, a row of whole offsets about it and a row of their chances. All in cells."""
    variance = sigma**2 + _LEAST_VARIANCE
    reach = min(math.ceil(2 * _FAULT_WIDTH * math.sqrt(variance)), _WIDEST)
    offsets = np.arange(-reach, reach + 1)
    exponent = -0.5 * offsets**2 / variance
    bell = np.exp(exponent) + _FAULT_CHANCE / _FAULT_WIDTH * np.exp(exponent / _FAULT_WIDTH**2)
    # Shared between the two nearest whole offsets, so that short steps add up exactly.
    whole, part = np.divmod(means[:, None], 1)
    chances = (1 - part) * np.append(bell, 0) + part * np.append(0, bell)
    return whole.astype(np.int64) + np.append(offsets, reach + 1), chances / bell.sum()


def likeliest(scores: Floats, most: int) -> NDArray[np.intp]:
    """The indices of the `most` highest scores. Of equal ones, the first are taken."""
    if len(scores) <= most:
        return np.arange(len(scores))
    least = np.partition(scores, -most)[-most]
    above = np.flatnonzero(scores > least)
    return np.concatenate([above, np.flatnonzero(scores == least)[: most - len(above)]])
