"""Monte Carlo localization with a few rangers, such as sonars, weighed by the beam model."""

import math
from collections.abc import Sequence

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.localization.beam_model import BeamModel, as_beams
from flow_components.localization.estimate import Estimate
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.likelihood_field import LikelihoodField
from flow_components.localization.motion_model import MotionNoise, sample_motion, with_sound_wheels
from flow_components.localization.particle_filter import (
    ParticleFilter,
    given_sigma,
    low_variance_sample,
    sample_around,
)
from flow_components.localization.scan_filter import tiny_room
from flow_components.messages import OccupancyGrid, Range

_UPDATE_METRES, _UPDATE_RADIANS = 0.05, 0.1  # weighing the same view again would add no news
# Readings a few centimetres apart share the map's errors, so each counts for less than one.
_POWER, _MOST_INDEPENDENT_BEAMS = 0.5, 5
_TRIES_PER_SQUARE_METRE, _MOST_TRIES = 1000, 400_000  # in a search of the whole map
# Echoes from beyond a wall say that the pose is wrong. Short ones may be people, and count less.
_SHORT_WEIGHT, _LOST_FROM, _MEMORY = 0.4, 0.25, 20
_NEWCOMERS_WEIGHT = 1e-3  # of the belief, for the poses that a search has found
_PROBATION = 8  # updates without resampling, in which those poses can earn more weight


class BeamLocalization:
    """Follows a robot on a map. Until `place` says where it is, it may be anywhere."""

    def __init__(
        self, grid: OccupancyGrid, settings: FilterSettings, rng: np.random.Generator
    ) -> None:
        self._settings, self._rng = settings, rng
        self._noise = MotionNoise(settings.position_noise, settings.heading_noise)
        self._odometry: Pose2 | None = None  # when the particles last moved
        self.set_map(grid)
        self._start(self._field.sample_free(settings.max_particles, rng))
        self._anywhere = True

    def _start(self, poses: Floats) -> None:
        fewest = self._settings.min_particles
        self._filter = ParticleFilter(with_sound_wheels(poses), fewest, len(poses))
        self._pose, self._covariance = self._filter.estimate()
        self._anywhere, self._is_unweighed = False, True
        self._misfit, self._on_probation = 0.0, 0

    def set_map(self, grid: OccupancyGrid) -> None:
        """Change to a map in the same frame. The particles stay."""
        self._field = LikelihoodField(grid, self._settings.hit_sigma, self._settings.outlier)
        self._model = BeamModel(self._field, self._settings.hit_sigma)

    def place(
        self, pose: Pose2, covariance: Floats | None = None, odometry: Pose2 | None = None
    ) -> None:
        """Start again from about `pose`, as of `odometry` or else of the next readings."""
        self._field.refuse_outside(pose)
        centre, count = np.array([pose], float), self._settings.max_particles
        self._start(sample_around(centre, given_sigma(covariance), count, self._rng))
        self._odometry = odometry

    def is_free(self, pose: Pose2) -> bool:
        """Whether the map has open floor there."""
        return self._field.is_free(pose)

    def hypotheses(self) -> tuple[Floats, Floats]:
        """Rows of x, y and heading, and the probability of each."""
        return self._filter.particles[:, :3], self._filter.weights

    def update(self, readings: Sequence[Range], odometry: Pose2 | None) -> Estimate:
        """The base's pose at these readings, given the pose that odometry reported then, if any."""
        beams = as_beams(readings)
        if self._anywhere and len(beams):
            self._start(self._search(beams))
            self._odometry = odometry
        step = self._odometry.between(odometry) if self._odometry and odometry else Pose2()
        self._odometry = self._odometry or odometry
        expected = self._pose.compose(step)
        moved = math.hypot(step.x, step.y) >= _UPDATE_METRES or abs(step.heading) >= _UPDATE_RADIANS
        if not (moved or (self._is_unweighed and len(beams))):
            return Estimate(expected, self._covariance, 0.0)

        self._odometry, belief = odometry, self._filter
        if self._on_probation:
            self._on_probation -= 1
        else:
            belief.resample(self._rng)
        belief.particles, log_weights = sample_motion(
            belief.particles, step, self._noise, self._rng
        )
        belief.weigh(log_weights + self._log_likelihood(belief.particles, beams))
        self._pose, self._covariance = belief.estimate()
        self._is_unweighed &= not len(beams)
        if self._settings.recover and len(beams):
            self._check(beams)
        # While the belief is split, its heaviest part changes often, and that is no news.
        is_sure = self._covariance[0, 0] + self._covariance[1, 1] < 1
        jump = math.dist(expected[:2], self._pose[:2]) if is_sure else 0.0
        return Estimate(self._pose, self._covariance, jump)

    def _log_likelihood(self, poses: Floats, beams: Floats) -> Floats:
        power = min(_POWER, _MOST_INDEPENDENT_BEAMS / max(len(beams), 1))
        return power * self._model.log_likelihood(self._model.expected(poses, beams), beams)

    def _search(self, beams: Floats) -> Floats:
        """Poses from all over the map, drawn by how well they explain these beams."""
        count = self._settings.max_particles
        area = np.count_nonzero(self._field.free) * self._field.resolution**2
        tries = max(min(int(area * _TRIES_PER_SQUARE_METRE), _MOST_TRIES), count)
        found = ParticleFilter(self._field.sample_free(tries, self._rng), count, count)
        found.weigh(self._log_likelihood(found.particles, beams))
        return found.particles[low_variance_sample(found.weights, count, self._rng.random())]

    def _check(self, beams: Floats) -> None:
        """When the estimate has long misfit, let poses from all over the map compete with it."""
        expected = self._model.expected(np.array([self._pose]), beams)[0]
        short, long = self._model.misfit(expected, beams)
        self._misfit += (_SHORT_WEIGHT * short + long - self._misfit) / _MEMORY
        if self._misfit > _LOST_FROM:
            self._misfit, belief = 0.0, self._filter
            found = with_sound_wheels(self._search(beams))
            belief.particles = np.vstack([belief.particles, found])
            weights = np.append(belief.weights, np.full(len(found), _NEWCOMERS_WEIGHT / len(found)))
            belief.weights = weights / weights.sum()
            self._on_probation = _PROBATION


def compile_kernels() -> None:
    settings = FilterSettings(min_particles=10, max_particles=100)
    localization = BeamLocalization(tiny_room()[0], settings, np.random.default_rng(0))
    localization.update([Range(stamp=0.0, metres=1.0)], Pose2())
    belief = localization._filter
    belief.weigh(-np.arange(len(belief.weights), dtype=float))
    belief.resample(np.random.default_rng(0))  # only uneven weights are resampled
