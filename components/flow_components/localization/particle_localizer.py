"""The component that localizes a robot with a lidar on a known map."""

from typing import Annotated

import flow
from flow_components.localization.estimate import Localization
from flow_components.localization.filter_settings import FilterSettings, check_particle_counts
from flow_components.localization.map_localizer import MapLocalizer
from flow_components.messages import OccupancyGrid

_DEFAULT = FilterSettings()


class ParticleLocalizer(MapLocalizer):
    """Localize on a map from lidar scans and odometry, with a particle filter."""

    min_particles: Annotated[int, flow.Bounds(ge=10, le=1_000_000)] = _DEFAULT.min_particles
    """The particle count while the pose is certain."""
    max_particles: Annotated[int, flow.Bounds(ge=10, le=1_000_000)] = _DEFAULT.max_particles
    """The particle count while it is not."""
    beams: Annotated[int, flow.Bounds(ge=10, le=10_000)] = _DEFAULT.beams
    """The most beams of a scan that are used."""
    hit_sigma: Annotated[float, flow.Bounds(gt=0, le=0.5)] = _DEFAULT.hit_sigma
    """How far a beam typically ends from the mapped wall that it hit (m)."""
    outlier: Annotated[float, flow.Bounds(ge=1e-6, le=1)] = _DEFAULT.outlier
    """The likelihood of a beam that ends far from any wall, relative to one that ends on a wall."""
    recover: bool = _DEFAULT.recover
    """Whether the estimate may jump to a pose that explains the scans far better."""

    @flow.on_check
    def check_counts(self) -> None:
        check_particle_counts(self.min_particles, self.max_particles)

    def start(self) -> None:
        # Imported here, because numba and scipy are slow to import and `flow check` needs neither.
        from flow_components.localization.monte_carlo import compile_kernels

        compile_kernels()
        super().start()

    def _begin(self, grid: OccupancyGrid) -> Localization:
        from flow_components.localization.monte_carlo import MonteCarloLocalization

        settings = FilterSettings(*(getattr(self, name) for name in FilterSettings._fields))
        return MonteCarloLocalization(grid, settings, self.rng)
