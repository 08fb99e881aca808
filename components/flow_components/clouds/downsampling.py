"""Thinning a point cloud to one point in each cube of a grid."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.kernel import kernel

_FARTHEST_CELL = 2.0**52
_VOXELS_A_RADIUS = 20
_FINEST = 1e-4  # metres


def downsample(points: ArrayLike, voxel: float) -> NDArray[np.float64]:
    """The mean of the points in each cube of side `voxel` metres. Those not finite are dropped.

    Columns after x, y and z, such as colours, are averaged along with them.
    """
    rows = np.asarray(points)
    return weighted_means(rows, np.ones(len(rows)), voxel)[0]


def natural_voxel(points: ArrayLike) -> float:
    """Metres: a side that leaves a few thousand points of a street, a room or a teapot alike."""
    rows = np.asarray(points, np.float64)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return _FINEST
    radius = np.median(np.linalg.norm(rows - np.median(rows, axis=0), axis=1))
    return max(float(radius) / _VOXELS_A_RADIUS, _FINEST)


def weighted_means(
    points: ArrayLike, weights: ArrayLike, voxel: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """As `downsample`, with a weight for each point. Each cube's total weight comes second."""
    rows, shares = np.array(points, np.float64, order="C"), np.array(weights, np.float64)
    if not voxel > 0:
        raise ValueError(f"a voxel's side must be above 0, not {voxel}")
    if rows.ndim != 2 or rows.shape[1] < 3 or shares.shape != rows.shape[:1]:
        raise ValueError(f"points are rows of x, y and z, not of shape {rows.shape}")
    return _means(rows, shares, float(voxel))


@kernel
def _means(
    rows: NDArray[np.float64], weights: NDArray[np.float64], voxel: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    # A hash table with linear probing: no sort, and cubes keep the order in which they were met.
    size = 2
    while size < 2 * len(rows):
        size *= 2
    table = np.full(size, -1, np.int32)
    cubes = np.empty((len(rows), 3), np.int64)
    sums, totals = np.empty_like(rows), np.empty(len(rows))
    count = 0
    for i in range(len(rows)):
        u, v, w = rows[i, 0] / voxel, rows[i, 1] / voxel, rows[i, 2] / voxel
        if not abs(u) + abs(v) + abs(w) < _FARTHEST_CELL:
            continue
        x, y, z = int(np.floor(u)), int(np.floor(v)), int(np.floor(w))
        slot = ((x * 73856093 + y * 19349669 + z * 83492791) * 2654435761 >> 16) & (size - 1)
        cube = table[slot]
        while cube >= 0 and (cubes[cube, 0], cubes[cube, 1], cubes[cube, 2]) != (x, y, z):
            slot = (slot + 1) & (size - 1)
            cube = table[slot]
        if cube < 0:
            cube = table[slot] = count
            cubes[cube, 0], cubes[cube, 1], cubes[cube, 2] = x, y, z
            sums[cube], totals[cube] = 0.0, 0.0
            count += 1
        for column in range(rows.shape[1]):
            sums[cube, column] += weights[i] * rows[i, column]
        totals[cube] += weights[i]
    for cube in range(count):
        for column in range(rows.shape[1]):
            sums[cube, column] /= totals[cube]
    return sums[:count].copy(), totals[:count].copy()
