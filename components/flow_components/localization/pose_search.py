"""Find the poses that could have seen a scan, by trying every place and heading."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.localization.likelihood_field import LikelihoodField

FEWEST_POINTS = 10
"""A scan with fewer end points fits almost anywhere."""

_SPACING = 0.2  # metres between the places tried
_SECTORS = 8  # each place keeps its best heading in each sector, since corridors fit both ways
_HEADINGS = 15  # tried in each sector
_MOST_POINTS = 48
_NEAR = 1.5  # metres
_ALIGNED_NEAR, _ALIGNED_ANYWHERE = 16, 512  # how many of the best coarse poses get a closer look


class PoseSearch:
    """Correlates a scan with a coarse copy of the field, then aligns the best fits finely."""

    def __init__(self, field: LikelihoodField) -> None:
        self._field = field
        self._stride = stride = max(round(_SPACING / field.resolution), 1)
        self._spacing = stride * field.resolution
        centres = np.s_[stride // 2 :: stride, stride // 2 :: stride]
        self._table = np.ascontiguousarray(field.table_for(0.7 * self._spacing)[centres])
        self._free = ndimage.maximum_filter(field.free, stride)[centres]

    def anywhere(self, points: Floats) -> Floats:
        """Poses all over the map's free space at which the points fit."""
        rows, columns = self._table.shape
        return self._search(points, (0, rows, 0, columns), _ALIGNED_ANYWHERE)

    def near(self, pose: Pose2, points: Floats) -> Floats:
        """Poses close to this one, with any heading, at which the points fit."""
        cell = self._field.cell_of(pose)
        if cell is None:
            return np.empty((0, 3))
        row, column = cell[0] // self._stride, cell[1] // self._stride
        rows, columns = self._table.shape
        reach = math.ceil(_NEAR / self._spacing)
        window = (
            max(row - reach, 0),
            min(row + reach, rows),
            max(column - reach, 0),
            min(column + reach, columns),
        )
        return self._search(points, window, _ALIGNED_NEAR)

    def _search(self, points: Floats, window: tuple[int, int, int, int], count: int) -> Floats:
        top, bottom, left, right = window
        some = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).astype(int)
        sums, turns = _correlate(self._table, points[some] / self._spacing, window)
        sums *= self._free[top:bottom, left:right]
        peaks = np.flatnonzero((sums > 0) & (sums == _highest_around(sums)))
        best = peaks[np.argsort(~sums.ravel()[peaks], kind="stable")[:count]]
        _, rows, columns = np.unravel_index(best, sums.shape)
        centre = self._stride // 2 + 0.5
        poses = self._field.on_map(
            (rows + top) * self._stride + centre,
            (columns + left) * self._stride + centre,
            turns.ravel()[best] * (math.tau / (_SECTORS * _HEADINGS)),
        )
        return self._field.align(poses, points, self._spacing / 2)


def distinct(poses: Floats, most: int) -> list[int]:
    """The first `most` rows that are not beside an earlier one."""
    kept: list[int] = []
    apart = np.ones(len(poses), bool)
    while len(kept) < most and apart.any():
        kept.append(int(apart.argmax()))
        x, y, turn = (poses - poses[kept[-1]]).T
        apart &= (np.hypot(x, y) > 0.3) | (np.cos(turn) < math.cos(0.2))
    return kept


@kernel
def _correlate(
    table: NDArray[np.uint8], points: Floats, window: tuple[int, int, int, int]
) -> tuple[NDArray[np.uint16], NDArray[np.uint8]]:
    """By sector, row and column: the best sum of the table under the points, and its heading."""
    top, bottom, left, right = window
    rows, columns = table.shape
    best = np.zeros((_SECTORS, bottom - top, right - left), np.uint16)
    turns = np.zeros(best.shape, np.uint8)
    sums = np.empty((bottom - top, right - left), np.uint16)
    for turn in range(_SECTORS * _HEADINGS):
        angle = turn * math.tau / (_SECTORS * _HEADINGS)
        cos, sin = math.cos(angle), math.sin(angle)
        sums.fill(0)
        # A point falls at the same offset from every place, so it adds a shifted copy of the table.
        for k in range(len(points)):
            across = round(cos * points[k, 0] - sin * points[k, 1])
            up = round(sin * points[k, 0] + cos * points[k, 1])
            first, last = max(left, -across), min(right, columns - across)
            for row in range(max(top, -up), min(bottom, rows - up)):
                for column in range(first, last):
                    # Unsigned indices spare the test for negative ones, which would rule out SIMD.
                    level = table[np.uint64(row + up), np.uint64(column + across)]
                    sums[np.uint64(row - top), np.uint64(column - left)] += level
        tried = sums.ravel()
        sector_best, sector_turns = (
            best[turn // _HEADINGS].ravel(),
            turns[turn // _HEADINGS].ravel(),
        )
        for place in range(len(tried)):
            sector_turns[place] = turn if tried[place] > sector_best[place] else sector_turns[place]
            sector_best[place] = max(tried[place], sector_best[place])
    return best, turns


def _highest_around(sums: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """The maximum over each place and its eight neighbours."""
    padded = np.pad(sums, ((0, 0), (1, 1), (1, 1)))
    rows = np.maximum(np.maximum(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])
    return np.maximum(np.maximum(rows[..., :-2], rows[..., 1:-1]), rows[..., 2:])
