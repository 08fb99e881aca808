"""A sparse map of log-odds whose uniform regions are single leaves (Hornung et al. 2013)."""

import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.arrays import Floats
from flow_components.formats.ros_map import MAP_PIXELS
from flow_components.geometry import Pose2
from flow_components.mapping.limits import MapLimitError
from flow_components.mapping.octree import nodes, rays
from flow_components.messages import OccupancyGrid

MOST_NODES = 2**26
"""They take 512 MiB."""
CENTRE = nodes.SIDE // 2
"""The key of the voxel whose lowest corner is the map's origin."""

_MOST_BRICKS = 2**21  # for one scan
_INSIDE = 1e-6  # voxels from the root's faces


class Leaves(NamedTuple):
    """The cubes, or squares, that are known."""

    centres: Floats
    sides: Floats
    chances: Floats
    """Of an obstacle. From one half up, a leaf is occupied."""


class LogOddsTree:
    """What an octree and a quadtree share. Points are rows in the map's frame, in metres."""

    _DIMENSIONS: ClassVar[int]

    def __init__(
        self,
        resolution: float = 0.1,
        *,
        hit: float = 0.7,
        miss: float = 0.4,
        limits: tuple[float, float] = (0.1192, 0.971),
        max_range: float = math.inf,
    ) -> None:
        if not (0 < resolution < math.inf and max_range > 0):
            raise ValueError("a map needs resolution and max_range above 0")
        if not (0 < miss < 0.5 < hit < 1 and 0 < limits[0] < 0.5 < limits[1] < 1):
            raise ValueError("miss and the lower limit must be below 0.5, and the others above")
        self.resolution = float(resolution)
        self._max_range = max_range
        self._model = np.array([math.log(p / (1 - p)) for p in (hit, miss, *limits)], np.float32)
        self._nodes = nodes.new_nodes(2**self._DIMENSIONS)

    @property
    def nbytes(self) -> int:
        """The memory that its nodes take, leaving out room to grow."""
        return 8 * int(self._nodes.counts[nodes.USED] - self._nodes.counts[nodes.SPARE])

    def add_rays(self, origin: ArrayLike, ends: ArrayLike, echoed: ArrayLike = True) -> None:
        """Draw one scan. Raises `MapLimitError`.

        Each voxel changes once, and a hit wins, so a grazing ray erases no surface. A ray that is
        not `echoed`, or is cut short by `max_range` or the map's edge, only clears.
        """
        start = self._start(origin)
        spans = self._in_voxels(ends) - start
        lengths = np.sqrt(np.einsum("ij,ij->i", spans, spans))
        usable = np.isfinite(lengths)
        spans, lengths = spans[usable], lengths[usable]
        with np.errstate(divide="ignore"):
            room = np.where(spans < 0, start - _INSIDE, nodes.SIDE - _INSIDE - start) / abs(spans)
            shares = np.minimum(room.min(axis=1), self._max_range / self.resolution / lengths)
        hits = np.broadcast_to(np.asarray(echoed, np.bool_), usable.shape)[usable] & (shares >= 1)
        bricks = rays.trace(start, start + spans * shares.clip(0, 1)[:, None], hits, _MOST_BRICKS)
        if len(bricks) > _MOST_BRICKS:
            raise MapLimitError(f"one scan crosses too many voxels of {self.resolution:g} m")
        self._update(bricks, self._model)

    def chances(self, points: ArrayLike) -> Floats:
        """The chance of an obstacle at each point, and NaN where it is unknown."""
        places = np.nan_to_num(self._in_voxels(points), nan=-1).clip(-1, nodes.SIDE)
        return _chances(nodes.look_up(self._nodes, np.floor(places).astype(np.int64)))

    def cast_rays(
        self,
        origin: ArrayLike,
        directions: ArrayLike,
        max_range: float = math.inf,
        *,
        unknown_blocks: bool = False,
    ) -> Floats:
        """Metres along each direction to the first occupied voxel, or infinity if there is none."""
        ways = self._padded(directions)
        lengths = np.linalg.norm(ways, axis=1, keepdims=True)
        if not ((lengths > 0) & (lengths < math.inf)).all():
            raise ValueError("a ray's direction must be finite, and not zero")
        start, reach = self._start(origin), float(max_range) / self.resolution
        return self.resolution * rays.cast(
            self._nodes, start, ways / lengths, reach, unknown_blocks
        )

    def leaves(self) -> Leaves:
        cubes, log_odds = nodes.list_leaves(self._nodes, -math.inf, 0, nodes.SIDE)
        widths = cubes[:, 3].astype(np.float64)
        centres = cubes[:, : self._DIMENSIONS] + widths[:, None] / 2 - CENTRE
        return Leaves(centres * self.resolution, widths * self.resolution, _chances(log_odds))

    def _update(self, bricks: NDArray[np.int64], model: NDArray[np.float32]) -> None:
        if self.nbytes > 8 * MOST_NODES:
            raise MapLimitError(f"the map has reached the limit of {MOST_NODES:,} nodes")
        while len(bricks := bricks[nodes.update(self._nodes, bricks, model) :]):
            self._nodes = nodes.grown(self._nodes)

    def _flatten(
        self, bottom: int, top: int, percent: Callable[[Floats], ArrayLike], stamp: float
    ) -> OccupancyGrid:
        """The layers from `bottom` to `top - 1` from above. The likeliest obstacle shows."""
        cubes, log_odds = nodes.list_leaves(self._nodes, -math.inf, bottom, top)
        left = back = right = front = CENTRE
        if len(cubes):
            left, back = (int(cubes[:, axis].min()) for axis in (0, 1))
            right, front = (int((cubes[:, axis] + cubes[:, 3]).max()) for axis in (0, 1))
        if (right - left) * (front - back) > MAP_PIXELS:
            raise MapLimitError(
                f"from above, the map is {right - left:,} by {front - back:,} cells, "
                f"and the limit is {MAP_PIXELS:,} in all"
            )
        cells = np.full((front - back, right - left), -1, np.int8)
        values = np.array(percent(_chances(log_odds)), np.int8)
        nodes.paint_columns(cubes, values, left, back, cells)
        origin = Pose2((left - CENTRE) * self.resolution, (back - CENTRE) * self.resolution)
        return OccupancyGrid(stamp=stamp, cells=cells, resolution=self.resolution, origin=origin)

    def _start(self, origin: ArrayLike) -> Floats:
        start: Floats = self._in_voxels(origin)[0]
        if not ((start > _INSIDE) & (start < nodes.SIDE - _INSIDE)).all():
            place = ", ".join(f"{number:.6g}" for number in np.ravel(origin))
            raise MapLimitError(
                f"({place}) is not within the {CENTRE * self.resolution:g} m that the map reaches"
            )
        return start

    def _in_voxels(self, points: ArrayLike) -> Floats:
        origin = (CENTRE, CENTRE, CENTRE if self._DIMENSIONS == 3 else 0.5)
        return self._padded(points) * (1 / self.resolution) + origin

    def _padded(self, points: ArrayLike) -> Floats:
        rows = np.atleast_2d(points)
        if rows.size and rows.shape[1:] != (self._DIMENSIONS,):
            raise ValueError(f"points are rows of {self._DIMENSIONS}, not of shape {rows.shape}")
        padded = np.zeros((rows.size // self._DIMENSIONS, 3))
        padded[:, : self._DIMENSIONS] = rows.reshape(-1, self._DIMENSIONS)
        return padded


def _chances(log_odds: NDArray[np.float32]) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds.astype(np.float64))))
