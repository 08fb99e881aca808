"""A weighted set of planar poses. It knows of no sensor: any model can weigh it."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2, wrap_angle
from flow_components.kernel import kernel

_GIVEN_SIGMA = np.array([0.25, 0.25, 0.2])
_BIN_METRES = 0.1
_BIN_RADIANS = math.radians(5)
_KLD_ERROR = 0.05
_KLD_QUANTILE = 2.326  # of the standard normal distribution, at 99%
_MODE_METRES = 1.0
_MODE_RADIANS = 0.5


class WeightedPoses:
    """Each row of `particles` starts with x, y and heading, and `weights` sum to one."""

    def __init__(self, particles: Floats) -> None:
        self.particles = particles
        self.weights = np.full(len(particles), 1 / len(particles))

    def weigh(self, log_likelihood: Floats) -> None:
        """Bayes' rule, given each particle's log likelihood up to a constant."""
        # The floor leaves a sum to divide by, even if the likeliest particle had no weight left.
        posterior = (self.weights + 1e-300) * np.exp(log_likelihood - log_likelihood.max())
        self.weights = posterior / posterior.sum()

    def estimate(self) -> tuple[Pose2, Floats]:
        """The mean of the heaviest cluster, and the covariance of all particles about it."""
        x, y, heading = mode = _heaviest_mode(self.particles, self.weights)
        return Pose2(x, y, wrap_angle(heading)), spread_about(mode, self.particles, self.weights)


class ParticleFilter(WeightedPoses):
    """Poses that are samples of the belief, from `fewest` to `most` of them."""

    def __init__(self, particles: Floats, fewest: int, most: int) -> None:
        super().__init__(particles)
        self._fewest, self._most = fewest, most

    def resample(self, rng: np.random.Generator) -> None:
        """Draw as many particles as the belief's spread calls for, if the weights are uneven."""
        if 2 / np.square(self.weights).sum() > len(self.weights):
            return
        offset = rng.random()
        bins = _bins_that_survive(self.particles, self.weights, self._most, offset)
        count = min(max(kld_sample_size(bins), self._fewest), self._most)
        chosen = low_variance_sample(self.weights, count, offset)
        self.particles = self.particles.take(chosen, axis=0)
        self.weights = np.full(count, 1 / count)


def given_sigma(covariance: Floats | None) -> Floats:
    """The standard deviations of a pose that a user gave, with usual ones for what is unsound."""
    if covariance is None or covariance.shape != (3, 3):
        return _GIVEN_SIGMA
    variance = covariance.diagonal()
    return np.sqrt(np.where((variance > 0) & (variance < 1e6), variance, _GIVEN_SIGMA**2))


def sample_around(centres: Floats, sigma: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` poses, shared evenly among Gaussians about `centres`."""
    scatter = sigma * rng.standard_normal((count, 3))
    return centres[np.arange(count) * len(centres) // count] + scatter


def kld_sample_size(bins: int) -> int:
    """The samples that keep the error of a belief over `bins` bins in bounds (Fox, 2003)."""
    if bins < 2:
        return 1
    variance = 2 / (9 * (bins - 1))
    chi_squared = (bins - 1) * (1 - variance + math.sqrt(variance) * _KLD_QUANTILE) ** 3
    return math.ceil(chi_squared / (2 * _KLD_ERROR))


@kernel
def low_variance_sample(weights: Floats, count: int, offset: float) -> NDArray[np.int64]:
    """The indices under `count` evenly spaced pointers, the first at `offset` of the spacing."""
    chosen = np.empty(count, np.int64)
    index, reached = 0, weights[0] * count
    for pointer in range(count):
        while reached <= pointer + offset and index < len(weights) - 1:
            index += 1
            reached += weights[index] * count
        chosen[pointer] = index
    return chosen


@kernel
def spread_about(centre: tuple[float, float, float], poses: Floats, weights: Floats) -> Floats:
    """The weighted second moment of `poses` about `centre`, 3 by 3."""
    moment = np.zeros((3, 3))
    for i in range(len(poses)):
        offset = _offset(poses, i, centre)
        for row in range(3):
            for column in range(3):
                moment[row, column] += weights[i] * (offset[row] * offset[column])
    return moment


@kernel
def _bins_that_survive(poses: Floats, weights: Floats, count: int, offset: float) -> int:
    """How many bins of a histogram `low_variance_sample` would leave a particle in."""
    bins, reached, pointers = set(), 0.0, 0
    for i in range(len(poses)):
        reached += weights[i] * count
        if pointers < count and pointers + offset < reached:
            pointers = math.ceil(reached - offset)
            column = math.floor(poses[i, 0] / _BIN_METRES)
            row = math.floor(poses[i, 1] / _BIN_METRES)
            bins.add((column * 1_000_003 + row) * 257 + math.floor(poses[i, 2] / _BIN_RADIANS))
    return len(bins)


@kernel
def _offset(
    poses: Floats, i: int, centre: tuple[float, float, float]
) -> tuple[float, float, float]:
    turn = poses[i, 2] - centre[2]
    turn -= math.tau * np.rint(turn * (1 / math.tau))
    return poses[i, 0] - centre[0], poses[i, 1] - centre[1], turn


@kernel
def _cluster_at(
    centre: tuple[float, float, float], poses: Floats, weights: Floats
) -> tuple[float, tuple[float, float, float]]:
    """The weight and the mean of the particles near `centre`."""
    mass = x = y = heading = 0.0
    for i in range(len(poses)):
        dx, dy, turn = _offset(poses, i, centre)
        if dx * dx + dy * dy < _MODE_METRES**2 and abs(turn) < _MODE_RADIANS:
            mass += weights[i]
            x, y, heading = x + weights[i] * dx, y + weights[i] * dy, heading + weights[i] * turn
    if mass == 0:
        return mass, centre
    return mass, (centre[0] + x / mass, centre[1] + y / mass, centre[2] + heading / mass)


@kernel
def _heaviest_mode(poses: Floats, weights: Floats) -> tuple[float, float, float]:
    heaviest, mode = -1.0, (0.0, 0.0, 0.0)
    for i in low_variance_sample(weights, 32, 0.5):
        mass, mean = _cluster_at((poses[i, 0], poses[i, 1], poses[i, 2]), poses, weights)
        if mass > heaviest:
            heaviest, mode = mass, mean
        if mass > 0.5:
            break
    return _cluster_at(mode, poses, weights)[1]
