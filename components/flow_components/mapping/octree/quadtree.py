"""The quadtree: a map of the floor whose open areas take little memory."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.mapping.occupancy import MapLimitError
from flow_components.mapping.octree.nodes import BRICK
from flow_components.mapping.octree.tree import CENTRE, LogOddsTree
from flow_components.messages import OccupancyGrid, Range, Scan

_RAYS_A_CELL = 2  # along a sonar's arc, so that no cell falls between two


class Quadtree(LogOddsTree):
    """Draws lidar scans and sonar readings as `LogOddsMap` does. See `LogOddsTree`."""

    _DIMENSIONS = 2

    no_return_range = 0.0
    """Metres that a beam with no return clears."""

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
        for column, marked in ((3, tiles >= 50), (4, tiles >= 0)):
            bricks[:, column] = np.packbits(marked, axis=1, bitorder="little").view("<u2")[:, 0]
        tree._update(bricks, tree._model[[3, 2, 2, 3]])  # one reading goes straight to a limit
        return tree

    def add_scan(self, base: Pose2, scan: Scan) -> None:
        """Draw a scan that was taken with the base at `base`. Raises `MapLimitError`."""
        angles = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
        self._add_beams(base, scan, angles, scan.ranges.astype(np.float64))

    def add_range(self, base: Pose2, reading: Range) -> None:
        """Draw a sonar's cone as a fan of beams."""
        cone = min(reading.field_of_view, math.tau) if reading.field_of_view > 0 else 0.0
        length = reading.metres if reading.metres < reading.range_max else self.no_return_range
        arc = cone * min(length, self._max_range, CENTRE * self.resolution) / self.resolution
        count = 1 + _RAYS_A_CELL * int(max(arc, 0))
        angles = cone * ((np.arange(count) + 0.5) / count - 0.5)
        self._add_beams(base, reading, angles, np.full(count, float(reading.metres)))

    def grid(self, stamp: float = 0.0) -> OccupancyGrid:
        """The part that is known, cell by cell. Raises `MapLimitError` if that is too large."""
        return self._flatten(0, 1, lambda chances: np.rint(100 * chances), stamp)

    def _add_beams(
        self,
        base: Pose2,
        reading: Scan | Range,
        angles: NDArray[np.float64],
        metres: NDArray[np.float64],
    ) -> None:
        if not math.isfinite(sum(base) + sum(reading.mount)):
            raise MapLimitError(f"the pose {base} or the mount {reading.mount} is not finite")
        sensor = base.compose(reading.mount)
        silent = (metres > reading.range_max) | np.isposinf(metres)
        cleared = min(self.no_return_range, reading.range_max, self._max_range)
        lengths = np.where(silent, cleared, metres)
        used = (metres >= reading.range_min) & (lengths > 0) & np.isfinite(lengths)
        ends = lengths[used, None] * np.column_stack([np.cos(angles), np.sin(angles)])[used]
        self.add_rays(sensor[:2], sensor.apply(ends), ~silent[used])


def compile_kernels() -> None:
    """Compile the kernels now, so that the first reading does not wait for it."""
    scratch = Quadtree()
    scratch.add_range(Pose2(), Range(stamp=0.0, metres=1.0))
    scratch.grid()
