"""Obstacles that appear where a lidar's beams end, and clear where they pass."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.messages import Scan

# Evidence. It takes two scans to make an obstacle, so that a stray echo makes none, and a hit
# outweighs a miss, so that a chair's leg stays although it often falls between two beams.
_HIT = 3
_MISS = 1
_BELIEVED = 5
_MOST = 9
_NEWEST_SHARE = 0.3  # of an echo in the running mean of where a cell's beams end
_SLACK = 0.03  # metres by which noise and a wrong pose may move an echo

_Beams = tuple[float, float, float, float, float, float, NDArray[np.float64]]
"""The sensor's x and y, first angle and angle step, least and most range, and ranges. In cells."""


class ObstacleGrid:
    """A grid along the axes of a fixed frame, over a window that can move and change its size.

    Each cell also keeps where in it the beams end, so obstacles are finer than the cells.
    """

    def __init__(self, resolution: float) -> None:
        self.resolution = float(resolution)
        self._corner = (0, 0)  # row and column, counted from the frame's origin
        self._evidence = np.zeros((0, 0), np.int8)
        self._ends = np.zeros((0, 0, 2), np.float32)  # within the cell, from 0 to 1

    @property
    def origin(self) -> Pose2:
        return Pose2(self._corner[1] * self.resolution, self._corner[0] * self.resolution)

    @property
    def occupied(self) -> NDArray[np.bool_]:
        return self._evidence >= _BELIEVED

    def cover(self, left: float, bottom: float, width: float, height: float) -> None:
        """Move the window. What falls outside it is forgotten."""
        corner = round(bottom / self.resolution), round(left / self.resolution)
        shape = round(height / self.resolution), round(width / self.resolution)
        if (corner, shape) == (self._corner, self._evidence.shape):
            return
        evidence, ends = np.zeros(shape, np.int8), np.zeros((*shape, 2), np.float32)
        old, new = [], []
        for axis in (0, 1):
            shift = corner[axis] - self._corner[axis]
            first = max(shift, 0)
            last = max(first, min(self._evidence.shape[axis], shift + shape[axis]))
            old.append(slice(first, last))
            new.append(slice(first - shift, last - shift))
        evidence[*new], ends[*new] = self._evidence[*old], self._ends[*old]
        self._corner, self._evidence, self._ends = corner, evidence, ends

    def keep_near(self, base: Pose2, reach: float, widest: float) -> None:
        """Grow the window to hold `reach` metres round `base`. At `widest` metres, it slides."""
        if not math.isfinite(base.x + base.y):
            return
        lows, sizes = [], []
        for centre, first, count in zip(
            base[:2], self._corner[::-1], self._evidence.shape[::-1], strict=True
        ):
            low, high = first * self.resolution, (first + count) * self.resolution
            if not count:
                low = high = centre
            # Twice the reach, so that the window is seldom copied.
            if centre - reach < low:
                low = centre - 2 * reach
                high = min(max(high, centre + reach), low + max(widest, 4 * reach))
            if centre + reach > high:
                high = centre + 2 * reach
                low = max(low, high - max(widest, 4 * reach))
            lows.append(low)
            sizes.append(high - low)
        self.cover(lows[0], lows[1], sizes[0], sizes[1])

    def observe(self, scan: Scan, base: Pose2, reach: float) -> None:
        """Take in a scan as far as `reach` metres, with the base's pose when it was taken."""
        x, y, heading = self.origin.between(base.compose(scan.mount))
        if not math.isfinite(x + y + heading + scan.angle_min + scan.angle_step):
            return
        if not (scan.angle_step and scan.ranges.ndim == 1 and scan.ranges.size):
            return
        cell = self.resolution
        beams = (
            x / cell,
            y / cell,
            heading + scan.angle_min,
            float(scan.angle_step),
            max(scan.range_min, 0.0) / cell,
            min(reach, scan.range_max) / cell,
            np.divide(scan.ranges, cell, dtype=np.float64),
        )
        _clear(self._evidence, self._ends, beams, _SLACK / cell)
        _mark(self._evidence, self._ends, beams)

    def points(self) -> NDArray[np.float64]:
        """A row of x and y for each occupied cell."""
        return _points(np.flatnonzero(self.occupied), self._ends, self._corner, self.resolution)

    def forget(self) -> None:
        self._evidence[:] = 0


def compile_kernels() -> None:
    scan = Scan(stamp=0.0, ranges=np.ones(1, np.float32), angle_min=0.0, angle_step=1.0)
    grid = ObstacleGrid(1.0)
    grid.observe(scan, Pose2(), 1.0)
    grid.points()


@kernel
def _points(
    cells: NDArray[np.intp], ends: NDArray[np.float32], corner: tuple[int, int], resolution: float
) -> NDArray[np.float64]:
    points = np.empty((len(cells), 2))
    for index, cell in enumerate(cells):
        row, column = cell // ends.shape[1], cell % ends.shape[1]
        points[index, 0] = (corner[1] + column + ends[row, column, 0]) * resolution
        points[index, 1] = (corner[0] + row + ends[row, column, 1]) * resolution
    return points


@kernel
def _clear(
    evidence: NDArray[np.int8], ends: NDArray[np.float32], beams: _Beams, slack: float
) -> None:
    """Doubt each obstacle that all the beams within `slack` of it pass by more than `slack`.

    Tracing each beam through its cells would let those that graze an obstacle wear its edge away.
    A gap beside it would then look wide from afar and narrow from close by, again and again.
    """
    x, y, first_angle, angle_step, nearest, reach, ranges = beams
    per_turn = math.tau / abs(angle_step)
    is_all_round = len(ranges) > per_turn - 1.5
    rows, columns = evidence.shape
    for row in range(max(int(y - reach) - 1, 0), min(int(y + reach) + 2, rows)):
        for column in range(max(int(x - reach) - 1, 0), min(int(x + reach) + 2, columns)):
            if not evidence[row, column]:
                continue
            dx, dy = column + ends[row, column, 0] - x, row + ends[row, column, 1] - y
            distance = math.hypot(dx, dy)
            if not nearest < distance < reach + 1:
                continue
            beam = ((math.atan2(dy, dx) - first_angle) / angle_step) % per_turn
            spread = min(slack / distance, 1.0) / abs(angle_step)
            first, last = math.floor(beam - spread), math.ceil(beam + spread)
            if not is_all_round:
                first, last = max(first, 0), min(last, len(ranges) - 1)
            passes = 0
            for other in range(first, last + 1):
                length = ranges[other % len(ranges)]
                if length > distance + slack:
                    passes += 1
                elif length > nearest:  # anything else is no measurement
                    passes = 0
                    break
            if passes:
                evidence[row, column] -= _MISS


@kernel
def _mark(evidence: NDArray[np.int8], ends: NDArray[np.float32], beams: _Beams) -> None:
    """A scan counts once for each cell, however many of its beams end there."""
    x, y, first_angle, angle_step, nearest, reach, ranges = beams
    rows, columns = evidence.shape
    marked, count = np.empty((len(ranges), 2), np.int64), 0
    for beam, length in enumerate(ranges):
        if not nearest < length < reach:
            continue
        angle = first_angle + beam * angle_step
        end_x, end_y = x + length * math.cos(angle), y + length * math.sin(angle)
        if not (0 <= end_x < columns and 0 <= end_y < rows):
            continue
        row, column = int(end_y), int(end_x)
        share = _NEWEST_SHARE if evidence[row, column] else 1.0
        ends[row, column, 0] += share * (end_x - column - ends[row, column, 0])
        ends[row, column, 1] += share * (end_y - row - ends[row, column, 1])
        if evidence[row, column] >= 0:  # negative until the end of the scan, to say it has counted
            evidence[row, column] = -min(evidence[row, column] + _HIT, _MOST)
            marked[count, 0], marked[count, 1] = row, column
            count += 1
    for index in range(count):
        evidence[marked[index, 0], marked[index, 1]] *= -1
