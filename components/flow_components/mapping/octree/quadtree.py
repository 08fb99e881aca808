"""The quadtree: a map of the floor whose open areas take little memory."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.mapping.beams import drawn_lengths, sensor_on_map
from flow_components.mapping.limits import MapLimitError
from flow_components.mapping.octree.nodes import BRICK, HITS, MISSES
from flow_components.mapping.octree.tree import CENTRE, LogOddsTree
from flow_components.messages import OccupancyGrid, Range, Scan

_RAYS_A_CELL = 2  # along a sonar's arc, so that no cell falls between two


class Quadtree(LogOddsTree):
    """Draws lidar scans and sonar readings as `LogOddsMap` does, and with its parameters.

    No chance leaves `limits`, so that neighbouring cells come to agree and are merged.
    """

    _DIMENSIONS = 2

    def __init__(
        self,
        resolution: float = 0.1,
        *,
        hit: float = 0.7,
        miss: float = 0.4,
        limits: tuple[float, float] = (0.1192, 0.971),
        max_range: float = math.inf,
        no_return_range: float = 0.0,
    ) -> None:
        super().__init__(resolution, hit=hit, miss=miss, limits=limits, max_range=max_range)
        self._no_return_range = no_return_range

    @classmethod
    def from_grid(cls, grid: OccupancyGrid) -> Self:
        """Each known cell as free, or from 50% up as occupied, in the frame of `grid.origin`."""
        if max(grid.cells.shape) > CENTRE:
            raise MapLimitError(f"a quadtree reaches {CENTRE:,} cells from its origin")
        tree = cls(grid.resolution)
        spare = [(0, -length % BRICK) for length in grid.cells.shape]
        cells = np.pad(grid.cells, spare, constant_values=-1)
        rows, columns = (length // BRICK for length in cells.shape)
        tiles = cells.reshape(rows, BRICK, columns, BRICK).swapaxes(1, 2).reshape(-1, BRICK**2)
        bricks = np.zeros((len(tiles), 5), np.int64)
        bricks[:, 1::-1] = CENTRE + BRICK * np.indices((rows, columns)).reshape(2, -1).T
        for column, marked in ((HITS, tiles >= 50), (MISSES, tiles >= 0)):
            bricks[:, column] = np.packbits(marked, axis=1, bitorder="little").view("<u2")[:, 0]
        _, _, least, most = tree._model
        # A hit or a miss goes straight to its limit.
        tree._update(bricks, np.array([most, least, least, most], np.float32))
        return tree

    def add_scan(self, base: Pose2, scan: Scan) -> None:
        """Draw a scan that was taken with the base at `base`. Raises `MapLimitError`."""
        angles = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
        lengths, echoed = drawn_lengths(scan, self._max_range, self._no_return_range)
        self._add_beams(sensor_on_map(base, scan), angles, lengths, echoed)

    def add_range(self, base: Pose2, reading: Range) -> None:
        """Draw a sonar's cone as a fan of beams. Raises `MapLimitError`."""
        lengths, echoed = drawn_lengths(reading, self._max_range, self._no_return_range)
        if not lengths[0] > 0:
            return
        cone = min(reading.field_of_view, math.tau) if reading.field_of_view > 0 else 0.0
        cells_on_arc = cone * min(lengths[0], CENTRE * self.resolution) / self.resolution
        count = 1 + _RAYS_A_CELL * int(cells_on_arc)
        angles = cone * ((np.arange(count) + 0.5) / count - 0.5)
        sensor = sensor_on_map(base, reading)
        self._add_beams(sensor, angles, lengths.repeat(count), echoed.repeat(count))

    def grid(self, stamp: float = 0.0) -> OccupancyGrid:
        """The part that is known, cell by cell. Raises `MapLimitError` if that is too large."""
        return self._flatten(0, 1, lambda chances: np.rint(100 * chances), stamp)

    def _add_beams(
        self,
        sensor: Pose2,
        angles: NDArray[np.float64],
        lengths: NDArray[np.float64],
        echoed: NDArray[np.bool_],
    ) -> None:
        used = (lengths > 0) & np.isfinite(lengths)
        ends = lengths[used, None] * np.column_stack([np.cos(angles), np.sin(angles)])[used]
        self.add_rays(sensor[:2], sensor.apply(ends), echoed[used])


def compile_kernels() -> None:
    """Compile the kernels now, so that the first reading does not wait for it."""
    scratch = Quadtree()
    scratch.add_range(Pose2(), Range(stamp=0.0, metres=1.0))
    scratch.grid()
