"""The component that localizes a robot with a few sonars on a known map."""

from typing import Annotated

import numpy as np
from msgspec.structs import replace

import flow
from flow_components.geometry import Pose2
from flow_components.localization.estimate import Estimate, Localization
from flow_components.localization.filter_settings import FilterSettings, check_particle_counts
from flow_components.localization.map_localizer import MapLocalizer
from flow_components.messages import OccupancyGrid, Range, Scan
from flow_components.perception.sonar_rounds import Round, SonarRounds


class BeamLocalizer(MapLocalizer):
    """Localize on a map from a few sonars and odometry, with a particle filter and a beam model."""

    min_particles: Annotated[int, flow.Bounds(ge=10, le=1_000_000)] = 300
    """The particle count while the pose is certain."""
    max_particles: Annotated[int, flow.Bounds(ge=10, le=1_000_000)] = 10_000
    """The particle count while it is not."""
    hit_sigma: Annotated[float, flow.Bounds(gt=0, le=0.5)] = 0.05
    """How far a near echo typically is from the range that the map predicts (m)."""
    beams: Annotated[int, flow.Bounds(ge=1, le=360)] = 16
    """How many beams of a `scan` are used."""
    recover: bool = True
    """Whether the whole map is searched when the echoes have not fitted for some time."""

    sonar = flow.Input(Range, optional=True)
    """Readings of all the sonars or other rangers, which their mounts tell apart."""
    scan = flow.Input(Scan, optional=True)
    """A lidar's scans, instead of sonars or beside them."""

    @flow.on_check
    def check_sensors_and_counts(self) -> None:
        if not (self.sonar.wired or self.scan.wired):
            raise flow.InputError("it has nothing to localize by\n  wire `sonar`, `scan` or both")
        check_particle_counts(self.min_particles, self.max_particles)

    def start(self) -> None:
        # Imported here, because numba and scipy are slow to import and `flow check` needs neither.
        from flow_components.localization.beam_filter import compile_kernels

        compile_kernels()
        super().start()
        self._rounds = SonarRounds()

    @flow.on(sonar)
    def listen(self, reading: Range) -> None:
        for complete in self._rounds.add(reading):
            self._wait.add_reading(complete, self.odometry_wait)

    def _begin(self, grid: OccupancyGrid) -> Localization:
        from flow_components.localization.beam_filter import BeamLocalization

        names = ("min_particles", "max_particles", "hit_sigma", "position_noise", "heading_noise")
        settings = FilterSettings(
            recover=self.recover, **{name: getattr(self, name) for name in names}
        )
        return BeamLocalization(grid, settings, self.rng)

    def _update(self, method: Localization, seen: flow.Message, odometry: Pose2 | None) -> Estimate:
        if isinstance(seen, Scan):
            return method.update(some_beams(seen, self.beams), odometry)
        assert isinstance(seen, Round)
        readings = list(seen.readings)
        for index, reading in enumerate(readings):
            # Sonars take turns, and the base moves meanwhile.
            then = self._wait.history.at(reading.stamp) if reading.stamp < seen.stamp else None
            if odometry is not None and then is not None:
                mount = odometry.between(then).compose(reading.mount)
                readings[index] = replace(reading, mount=mount)
        return method.update(readings, odometry)


def some_beams(scan: Scan, count: int) -> list[Range]:
    """Evenly spaced beams of a scan, each as a ranger of its own."""
    count = min(count, len(scan.ranges))
    return [
        Range(
            stamp=scan.stamp,
            metres=float(scan.ranges[beam]),
            range_min=scan.range_min,
            range_max=scan.range_max,
            mount=scan.mount._replace(
                heading=scan.mount.heading + scan.angle_min + beam * scan.angle_step
            ),
        )
        for beam in ((np.arange(count) + 0.5) * len(scan.ranges) // count).astype(int).tolist()
    ]
