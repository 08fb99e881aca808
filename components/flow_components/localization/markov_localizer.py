"""The component that localizes with a probability for each cell of a grid."""

from typing import Annotated

import flow
from flow_components.localization.estimate import Localization
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.map_localizer import MapLocalizer
from flow_components.messages import OccupancyGrid


class MarkovLocalizer(MapLocalizer):
    """Localize on a map from lidar scans and odometry, with a grid over x, y and heading."""

    cell: Annotated[float, flow.Bounds(ge=0.04, le=0.5)] = 0.1
    """The side of a cell of the belief (m)."""
    headings: Annotated[int, flow.Bounds(ge=24, le=360)] = 90
    """The cells in a full turn."""
    max_cells: Annotated[int, flow.Bounds(ge=100, le=1_000_000)] = 3000
    """The most cells that keep a probability. The others count as impossible."""
    recover: bool = True
    """Whether the estimate may jump to a pose that explains the scans far better."""

    def start(self) -> None:
        # Imported here, because numba and scipy are slow to import and `flow check` needs neither.
        from flow_components.localization.markov_grid import compile_kernels

        compile_kernels()
        super().start()

    def _begin(self, grid: OccupancyGrid) -> Localization:
        from flow_components.localization.markov_grid import MarkovLocalization

        settings = FilterSettings(
            max_particles=self.max_cells,
            position_noise=self.position_noise,
            heading_noise=self.heading_noise,
            recover=self.recover,
        )
        return MarkovLocalization(grid, settings, cell=self.cell, headings=self.headings)
