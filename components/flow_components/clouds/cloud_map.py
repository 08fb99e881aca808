"""Many clouds merged into one, with a point in each voxel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.clouds.downsampling import downsample, natural_voxel, weighted_means
from flow_components.formats.ply import Mesh
from flow_components.mapping.limits import MapLimitError

_MOST_POINTS = 5_000_000
_FINER = 5  # than what registration needs
_GREY = 128


class CloudMap:
    """Each voxel has the mean of all its points. With no `resolution`, the first cloud sets one."""

    def __init__(self, resolution: float | None = None) -> None:
        self._resolution = resolution
        self._parts: list[tuple[NDArray[np.float64], NDArray[np.float64]]] = []
        self._has_colours = False

    def add(self, points: ArrayLike, colours: ArrayLike | None = None) -> None:
        """Add points of the map's frame. Raises `MapLimitError`."""
        places = np.reshape(points, (-1, 3))
        if not len(places):
            return
        if self._parts and len(self._parts[0][0]) > _MOST_POINTS:
            raise MapLimitError(f"the map has reached the limit of {_MOST_POINTS:,} points")
        self._resolution = self._resolution or natural_voxel(places) / _FINER
        self._has_colours |= colours is not None
        rows = np.hstack([places, np.full(places.shape, _GREY) if colours is None else colours])
        self._parts.append(weighted_means(rows, np.ones(len(rows)), self._resolution))
        # Merging only when the size has doubled makes its cost constant for each point.
        if sum(len(means) for means, _ in self._parts) > 2 * len(self._parts[0][0]):
            self._merge()

    def cloud(self) -> Mesh:
        self._merge()
        rows = self._parts[0][0] if self._parts else np.empty((0, 6))
        colours = rows[:, 3:].round().astype(np.uint8) if self._has_colours else None
        return Mesh(rows[:, :3].copy(), colours)

    def _merge(self) -> None:
        if self._resolution and len(self._parts) > 1:
            means, weights = map(np.concatenate, zip(*self._parts, strict=True))
            self._parts = [weighted_means(means, weights, self._resolution)]


def compile_kernels() -> None:
    """Compile now, so that the first cloud does not wait for it."""
    downsample(np.zeros((1, 3)), 1.0)
