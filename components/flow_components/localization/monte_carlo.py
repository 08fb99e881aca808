"""Monte Carlo localization with a lidar: a scan and an odometry pose in, an estimate out."""

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.motion_model import sample_motion, with_sound_wheels
from flow_components.localization.particle_filter import ParticleFilter, sample_around
from flow_components.localization.pose_search import distinct
from flow_components.localization.scan_filter import FOUND_SIGMA, ScanFilter, tiny_room
from flow_components.messages import OccupancyGrid

_NEARLY_AS_GOOD = 0.15  # of the beams: a first pose may agree so much less than the best
_MOST_FIRST_POSES = 100


class MonteCarloLocalization(ScanFilter[ParticleFilter]):
    """The belief is a set of particles."""

    def __init__(
        self, grid: OccupancyGrid, settings: FilterSettings, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        super().__init__(grid, settings)

    def _predict(self, step: Pose2) -> Floats:
        self._filter.resample(self._rng)
        self._filter.particles, log_weights = sample_motion(
            self._filter.particles, step, self._noise, self._rng
        )
        return log_weights

    def _from_scan(self, points: Floats, mount: Pose2) -> ParticleFilter | None:
        """Particles strewn at random would miss the right pose, so put them where the scan fits."""
        found = self._search.anywhere(points)
        if not len(found):
            return None
        agreement = np.subtract(*self._field.trace(found, points, mount))
        ranked = np.argsort(-agreement, kind="stable")
        likely = found[ranked[agreement[ranked] > agreement.max() - _NEARLY_AS_GOOD]]
        return self._around(likely[distinct(likely, _MOST_FIRST_POSES)], FOUND_SIGMA)

    def _around(self, centres: Floats, sigma: Floats) -> ParticleFilter:
        return self._at(sample_around(centres, sigma, self._settings.max_particles, self._rng))

    def _scattered(self) -> ParticleFilter:
        return self._at(self._field.sample_free(self._settings.max_particles, self._rng))

    def _at(self, poses: Floats) -> ParticleFilter:
        return ParticleFilter(with_sound_wheels(poses), self._settings.min_particles, len(poses))


def compile_kernels() -> None:
    """Localize in a tiny room, so that no compiling is left for when the robot moves."""
    room, scan = tiny_room()
    rng = np.random.default_rng(0)
    localization = MonteCarloLocalization(room, FilterSettings(), rng)
    localization.update(scan, Pose2())
    localization._filter.weigh(-np.arange(len(localization._filter.weights), dtype=float))
    localization._filter.resample(rng)  # only uneven weights are resampled
