"""An occupancy grid in log-odds (Thrun, Burgard and Fox, chapter 9) that grows as needed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.formats.ros_map import MAP_PIXELS
from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.mapping.beams import drawn_lengths, sensor_on_map
from flow_components.mapping.limits import MapLimitError
from flow_components.mapping.sensor_models import draw_beams, draw_cone
from flow_components.messages import OccupancyGrid, Range, Scan

_UNIT = 1000  # log-odds are whole thousandths, which add up to the same on every machine
_FARTHEST_CELL = 2.0**40  # well inside what a float counts exactly
_LAST_READING = np.iinfo(np.uint16).max

# The percentage for every int16, placed so that a negative one indexes from the end.
_LEVELS = np.arange(2**16).astype(np.int16)
_PERCENT = np.rint(100 / (1 + np.exp(-_LEVELS / _UNIT))).astype(np.int8)


class _Box(NamedTuple):
    """Cells, counted from the map frame's origin. The right and top are just outside."""

    left: int
    bottom: int
    right: int
    top: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.top - self.bottom, self.right - self.left

    def union(self, other: "_Box") -> "_Box":
        return _Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def inside(self, outer: "_Box") -> tuple[slice, slice]:
        rows = slice(self.bottom - outer.bottom, self.top - outer.bottom)
        return rows, slice(self.left - outer.left, self.right - outer.left)


class LogOddsMap:
    """Draws lidar scans and sonar readings from known poses.

    `hit` and `miss` are the chances of an obstacle in a cell where one reading ends, and in one
    that it passes through. Nothing is drawn beyond `max_range` metres. A beam with no return
    clears `no_return_range` metres: by default none, since glass and black things give no return.
    """

    def __init__(
        self,
        resolution: float = 0.05,
        *,
        hit: float = 0.95,
        miss: float = 0.3,
        max_range: float = 30.0,
        no_return_range: float = 0.0,
    ) -> None:
        if not (resolution > 0 and max_range > 0 and 0 < miss < 0.5 < hit < 1):
            raise ValueError("a map needs resolution and max_range above 0, and miss < 0.5 < hit")
        self.resolution = resolution
        self._hit, self._miss = (round(_UNIT * math.log(p / (1 - p))) for p in (hit, miss))
        self._max_range = max_range
        self._no_return_range = no_return_range
        self._drawn: _Box | None = None
        self._allocated = _Box(0, 0, 0, 0)
        self._log_odds = np.zeros((0, 0), np.int16)
        self._updated = np.zeros((0, 0), np.uint16)  # by which reading, or 0 if by none
        self._reading = 0  # the number of the newest

    def add_scan(self, base: Pose2, scan: Scan) -> None:
        """Draw a scan that was taken with the base at `base`. Raises `MapLimitError`."""
        angles = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
        lengths, echoed = drawn_lengths(scan, self._max_range, self._no_return_range)
        used = lengths > 0
        if used.any():
            self._add_beams(sensor_on_map(base, scan), angles[used], lengths[used], echoed[used])

    def add_range(self, base: Pose2, reading: Range) -> None:
        """Draw a sonar's cone, or one beam if that is narrower than a cell."""
        lengths, echoed = drawn_lengths(reading, self._max_range, self._no_return_range)
        length = float(lengths[0])
        if not length > 0:
            return
        sensor = sensor_on_map(base, reading)
        if not reading.field_of_view * length > self.resolution:
            self._add_beams(sensor, np.zeros(1), lengths, echoed)
            return
        half_angle = min(reading.field_of_view / 2, math.pi)
        outline = self._ends(sensor, np.linspace(-half_angle, half_angle, 65), length)
        box = self._make_room(sensor, outline, margin=2)
        window = box.inside(self._allocated)
        # Copies, since one layout of array means one compiled kernel.
        log_odds, updated = self._log_odds[window].copy(), self._updated[window].copy()
        x, y = sensor.x / self.resolution - box.left, sensor.y / self.resolution - box.bottom
        cone = float(sensor.heading), half_angle, length / self.resolution
        hit = self._hit if echoed[0] else 0
        draw_cone(log_odds, updated, self._reading, x, y, *cone, hit, self._miss)
        self._log_odds[window], self._updated[window] = log_odds, updated

    def grid(self, stamp: float = 0.0) -> OccupancyGrid:
        """A copy of the part that has been drawn on. Cells that were never seen are unknown."""
        box = self._drawn or self._allocated
        rows, columns = box.inside(self._allocated)
        cells = np.empty(box.shape, np.int8)
        _fill_cells(cells, self._log_odds, self._updated, rows.start, columns.start, _PERCENT)
        origin = Pose2(box.left * self.resolution, box.bottom * self.resolution)
        return OccupancyGrid(stamp=stamp, cells=cells, resolution=self.resolution, origin=origin)

    def _ends(
        self, sensor: Pose2, angles: NDArray[np.float64], lengths: NDArray[np.float64] | float
    ) -> NDArray[np.float64]:
        """Where the beams end on the map, in cells."""
        ends = np.empty((len(angles), 2))
        ends[:, 0] = sensor.x + lengths * np.cos(sensor.heading + angles)
        ends[:, 1] = sensor.y + lengths * np.sin(sensor.heading + angles)
        return ends / self.resolution

    def _add_beams(
        self,
        sensor: Pose2,
        angles: NDArray[np.float64],
        lengths: NDArray[np.float64],
        echoed: NDArray[np.bool_],
    ) -> None:
        ends = self._ends(sensor, angles, lengths)
        self._make_room(sensor, ends, margin=1)
        left, bottom = self._allocated[:2]
        x, y = sensor.x / self.resolution - left, sensor.y / self.resolution - bottom
        ends -= (left, bottom)
        arrays = self._log_odds, self._updated
        draw_beams(*arrays, self._reading, x, y, ends, echoed, self._hit, self._miss)

    def _make_room(self, sensor: Pose2, ends: NDArray[np.float64], margin: int) -> _Box:
        """Get ready for a reading, and give the cells that it may touch."""
        xs = np.append(ends[:, 0], sensor.x / self.resolution)
        ys = np.append(ends[:, 1], sensor.y / self.resolution)
        edges = xs.min() - margin, ys.min() - margin, xs.max() + 1 + margin, ys.max() + 1 + margin
        if not all(abs(edge) < _FARTHEST_CELL for edge in edges):
            raise MapLimitError(f"a reading at {_where(sensor)} lies beyond any map")
        box = _Box(*map(math.floor, edges))
        drawn = box.union(self._drawn or box)
        if math.prod(drawn.shape) > MAP_PIXELS:
            raise MapLimitError(
                f"a reading at {_where(sensor)} would take the map past "
                f"the limit of {MAP_PIXELS:,} cells"
            )
        if drawn.union(self._allocated) != self._allocated:
            self._grow(drawn)
        self._drawn = drawn
        if self._reading == _LAST_READING:  # count afresh, and keep only which cells were seen
            np.minimum(self._updated, 1, out=self._updated)
            self._reading = 1
        self._reading += 1
        return box

    def _grow(self, needed: _Box) -> None:
        # Spare room in proportion to the size makes the copying cost constant for each cell.
        rows, columns = needed.shape
        spare = min(1.5, math.sqrt(MAP_PIXELS / (rows * columns))) - 1
        dx, dy = int(spare * columns / 2), int(spare * rows / 2)
        box = _Box(needed.left - dx, needed.bottom - dy, needed.right + dx, needed.top + dy)
        log_odds, updated = np.zeros(box.shape, np.int16), np.zeros(box.shape, np.uint16)
        if self._drawn:
            old, new = self._drawn.inside(self._allocated), self._drawn.inside(box)
            log_odds[new], updated[new] = self._log_odds[old], self._updated[old]
        self._log_odds, self._updated, self._allocated = log_odds, updated, box


@kernel
def _fill_cells(
    cells: NDArray[np.int8],
    log_odds: NDArray[np.int16],
    updated: NDArray[np.uint16],
    bottom: int,
    left: int,
    percent: NDArray[np.int8],
) -> None:
    for row in range(len(cells)):
        odds, seen = log_odds[bottom + row, left:], updated[bottom + row, left:]
        for column in range(cells.shape[1]):
            cells[row, column] = percent[odds[column]] if seen[column] else -1


def compile_kernels() -> None:
    """Compile the kernels now, so that the first reading does not wait for it."""
    scratch = LogOddsMap(1.0)
    scratch.add_range(Pose2(), Range(stamp=0.0, metres=3.0))
    scratch.add_range(Pose2(), Range(stamp=0.0, metres=3.0, field_of_view=1.0))
    scratch.grid()


def _where(sensor: Pose2) -> str:
    return f"({sensor.x:.6g}, {sensor.y:.6g})"
