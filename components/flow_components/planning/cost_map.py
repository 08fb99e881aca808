"""A map as a round robot sees it: the room at each place, and the cost of driving there."""

import copy
import math
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.messages import OCCUPIED, OccupancyGrid
from flow_components.planning.grid_search import SearchGrid, copy_for_raising, walled_costs

T = TypeVar("T", bound=np.generic)

_NEAR_COST = 4.0  # added at the closest that the robot may come, and fading with distance
_SQUEEZE_COST = 100.0  # added there too, and gone after one and a half margins more
_UNKNOWN_COST = 2.0
_DEAREST = max(_UNKNOWN_COST, 1 + _NEAR_COST + _SQUEEZE_COST)
_MOST_CELLS = 16_000_000  # beyond which a coarse map is not refined


class CostMap:
    """Obstacles inflated for a robot of `radius` metres, which keeps `margin` more from them.

    Within `comfort` metres of the body, the nearer an obstacle is the more a cell costs. Unknown
    cells are walls; with `allow_unknown` they only cost more. The map's edge is a wall.

    It has a grid of its own: cropped to what can be driven, and with cells to suit the robot.
    """

    def __init__(
        self,
        grid: OccupancyGrid,
        radius: float,
        margin: float = 0.04,
        *,
        comfort: float = 0.5,
        allow_unknown: bool = False,
    ) -> None:
        if not (0 < radius < math.inf and 0 <= margin < math.inf and 0 <= comfort < math.inf):
            raise ValueError("the radius must be positive, and margin and comfort not negative")
        self._map, self._allow_unknown = grid, allow_unknown
        self.radius = radius
        self.least_clearance = radius + margin
        """Metres from an obstacle, within which the robot's centre may not be."""
        solid = grid.cells >= OCCUPIED
        if not allow_unknown:
            solid |= grid.cells < 0
        rows, columns = _span(~solid.all(axis=1)), _span(~solid.all(axis=0))
        split, merge = _scale(grid.resolution, radius, solid[rows, columns].size)
        self.resolution = grid.resolution * merge / split
        """The side of one of its own cells, in metres."""
        self.origin = grid.origin.compose(
            Pose2(
                columns.start * grid.resolution - self.resolution,
                rows.start * grid.resolution - self.resolution,
            )
        )
        """The corner of its first cell, on the map."""
        solid = np.pad(_resample(solid[rows, columns], split, merge), 1, constant_values=True)

        reach = self.least_clearance + max(comfort - margin, self.resolution)
        self._lengths = self.resolution, float(self.least_clearance), reach
        self._prices = _prices(reach - self.least_clearance, margin)
        self.clearance = np.where(solid, np.float32(0), np.float32(reach))
        """Metres from each cell's centre to the nearest obstacle, as far as the costs reach."""
        costs = np.where(solid, np.float32(np.inf), np.float32(1))
        if allow_unknown:
            unknown = _resample(grid.cells[rows, columns] < 0, split, merge)
            costs[1:-1, 1:-1] += np.float32(_UNKNOWN_COST - 1) * unknown
        self.search = copy_for_raising(SearchGrid(costs), _DEAREST)
        """The costs, ready for `astar`, `dijkstra` and `DStarLite`."""
        self._inflate(_outline(solid) + 0.5, half_side=0.5)

    @property
    def costs(self) -> NDArray[np.float32]:
        """From 1 in the open to infinity where the robot's centre may not be."""
        return self.search.costs

    def with_obstacles(self, points: ArrayLike) -> Self:
        """The same with more obstacles, given as rows of x and y on the map."""
        places = self.to_grid(points if np.size(points) else np.empty((0, 2))).reshape(-1, 2)
        if not len(places):
            return self
        other = copy.copy(self)
        other.clearance = self.clearance.copy()
        other.search = copy_for_raising(self.search, _DEAREST)
        other._inflate(places, half_side=0.0)
        return other

    def to_grid(self, points: ArrayLike) -> NDArray[np.float64]:
        """Points on the map as fractional rows and columns. A cell's centre is at one half."""
        return np.ascontiguousarray(
            self.origin.inverse().apply(points)[..., ::-1] / self.resolution
        )

    def to_map(self, places: ArrayLike) -> NDArray[np.float64]:
        """The inverse of `to_grid`."""
        return self.origin.apply(np.asarray(places)[..., ::-1] * self.resolution)

    def clearance_at(self, points: ArrayLike) -> NDArray[np.float32]:
        """The clearance of the cell under each point. It is zero off the map."""
        return under(self.clearance, self.to_grid(points))

    def cost_at(self, points: ArrayLike) -> NDArray[np.float32]:
        """The cost of the cell under each point. It is infinity off the map."""
        return under(self.costs, self.to_grid(points))

    def _inflate(self, centres: NDArray[np.float64], half_side: float) -> None:
        walled = walled_costs(self.search)
        _stamp(self.clearance, walled, centres, half_side, self._lengths, self._prices)


def under(layer: NDArray[T], places: NDArray[np.float64]) -> NDArray[T]:
    """A layer's value at each place, or at the nearest cell for one that is off the grid."""
    cells = np.clip(places, 0, np.array(layer.shape) - 1).astype(np.intp)
    return layer[cells[..., 0], cells[..., 1]]


def fault_of(cost_map: CostMap, pose: Pose2) -> str:
    """What is wrong with a place on the map as it was given, if anything is."""
    if not math.isfinite(sum(pose)):
        return "not finite"
    grid = cost_map._map
    x, y, _ = grid.origin.between(pose)
    row, column = y / grid.resolution, x / grid.resolution
    if not (0 <= row < grid.cells.shape[0] and 0 <= column < grid.cells.shape[1]):
        return "off the map"
    value = grid.cells[int(row), int(column)]
    if value >= OCCUPIED:
        return "in a wall"
    return "in a wall or in unmapped space" if value < 0 and not cost_map._allow_unknown else ""


def _span(used: NDArray[np.bool_] | np.bool_) -> slice:
    indices = np.flatnonzero(used)
    return slice(int(indices[0]), int(indices[-1]) + 1) if len(indices) else slice(0, 0)


def _scale(resolution: float, radius: float, cells: int) -> tuple[int, int]:
    """Coarse cells are split, or they would hide doorways. Needlessly fine ones are merged."""
    split = min(math.ceil(2 * resolution / radius), math.isqrt(_MOST_CELLS // max(cells, 1)))
    return max(split, 1), max(int(radius / 4 / resolution), 1)


def _resample(marked: NDArray[np.bool_], split: int, merge: int) -> NDArray[np.bool_]:
    if merge == 1:
        return marked if split == 1 else marked.repeat(split, axis=1).repeat(split, axis=0)
    rows, columns = marked.shape[0] // merge, marked.shape[1] // merge
    blocks = marked[: rows * merge, : columns * merge].reshape(rows, merge, columns, merge)
    return np.asarray(blocks.any(axis=(1, 3)))


def _prices(farthest: float, margin: float) -> NDArray[np.float32]:
    """For evenly spaced gaps, from the least that is allowed to `farthest` metres more.

    A squeeze is worth a long detour, since a small error in the pose makes it impassable.
    """
    spare = np.linspace(0, farthest, 1024)
    squeeze = np.clip(1 - spare / max(1.5 * margin, 1e-6), 0, 1)
    price = 1 + _NEAR_COST * (1 - spare / farthest) ** 3 + _SQUEEZE_COST * squeeze**2
    return price.astype(np.float32)


def _outline(solid: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The solid cells that touch an open one. No other is the nearest to anything."""
    around = np.pad(solid, 1, constant_values=True)
    buried = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    return np.stack(np.divmod(np.flatnonzero(solid & ~buried), solid.shape[1]), 1).astype(
        np.float64
    )


@kernel
def _stamp(
    clearance: NDArray[np.float32],
    walled: NDArray[np.float32],
    centres: NDArray[np.float64],
    half_side: float,
    lengths: tuple[float, float, float],
    prices: NDArray[np.float32],
) -> None:
    """Inflate squares, or points if they have no side. Their places and sides are in cells."""
    resolution, least, reach = lengths
    rows, columns = clearance.shape
    span, per_metre = reach / resolution + half_side, (len(prices) - 1) / (reach - least)
    for index in range(len(centres)):
        y, x = centres[index, 0], centres[index, 1]
        for row in range(max(int(y - span), 0), min(int(y + span) + 1, rows)):
            dy = max(abs(row + 0.5 - y) - half_side, 0.0) * resolution
            for column in range(max(int(x - span), 0), min(int(x + span) + 1, columns)):
                dx = max(abs(column + 0.5 - x) - half_side, 0.0) * resolution
                if dx * dx + dy * dy >= clearance[row, column] ** 2:
                    continue
                clearance[row, column] = distance = math.sqrt(dx * dx + dy * dy)
                price = np.inf if distance < least else prices[int((distance - least) * per_metre)]
                walled[row + 1, column + 1] = max(walled[row + 1, column + 1], price)
