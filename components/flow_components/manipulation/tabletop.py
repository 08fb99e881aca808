"""What stands on a table, from points seen from above."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from flow_components.arrays import Floats
from flow_components.clouds.planes import find_plane
from flow_components.clouds.point_rows import finite_rows
from flow_components.geometry import Pose3, Rotation

_CELL = 0.004  # metres, in the grids that are laid over the table


def remove_table(
    points: ArrayLike, rng: np.random.Generator, tolerance: float = 0.006
) -> tuple[Pose3, Floats]:
    """The table's frame, and in that frame the points over `tolerance` metres above it.

    The table is the largest plane that is roughly level. Its frame's origin is on it, and its z
    is up. Raises `ValueError` if there is no such plane.
    """
    cloud = finite_rows(points)
    if (found := find_plane(cloud, rng, tolerance, up=(0, 0, 1))) is None:
        raise ValueError("no table is in sight")
    x, y, z = cloud[found[1]].mean(axis=0).tolist()
    frame = Pose3(x, y, z, tilt_to(found[0].normal))
    return frame, frame.inverse().apply(cloud[found[0].heights(cloud) > tolerance])


def tilt_to(normal: ArrayLike) -> Rotation:
    """The least turn that takes z to a unit vector that does not point straight down."""
    x, y, z = np.asarray(normal, np.float64)
    return Rotation.from_quaternion([-y, x, 0, 1 + z])


def cluster(
    points: ArrayLike, gap: float = 0.012, min_points: int = 10, *, from_above: bool = False
) -> list[Floats]:
    """Groups of points that steps of at most `gap` metres join, the largest first.

    `from_above` ignores z, which keeps together a wall that was seen at a grazing angle.
    """
    cloud = finite_rows(points)
    if not len(cloud):
        return []
    first, second = (
        KDTree(cloud[:, :2] if from_above else cloud).query_pairs(gap, output_type="ndarray").T
    )
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(len(cloud),) * 2)
    labels = connected_components(links, directed=False)[1]
    sizes = np.bincount(labels)
    order = np.argsort(-sizes, kind="stable")
    return [cloud[labels == label] for label in order[sizes[order] >= min_points]]


def principal_axes(points: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The mean, the axes as the rows of a rotation, and the standard deviation along each.

    The longest axis is first. The points may be in the plane or in space.
    """
    cloud = np.asarray(points, np.float64)
    centre = cloud.mean(axis=0)
    offsets = cloud - centre
    variances, vectors = np.linalg.eigh(np.einsum("ni,nj->ij", offsets, offsets) / len(cloud))
    axes = vectors.T[::-1].copy()
    axes[-1] *= np.sign(np.linalg.det(axes))
    return centre, axes, np.sqrt(np.maximum(variances[::-1], 0))


def solid_surface(points: Floats) -> Floats:
    """The tops and sides of what was seen, if it is solid down to the table, at z = 0."""
    if not len(points):
        return points
    corner = points[:, :2].min(axis=0) - 1.5 * _CELL
    indices = ((points[:, :2] - corner) / _CELL).astype(np.intp)
    heights = np.zeros(indices.max(axis=0) + 2)
    np.maximum.at(heights, tuple(indices.T), points[:, 2])
    rows, columns = np.nonzero(heights)
    tops = heights[rows, columns]
    counts = ((tops - ndimage.minimum_filter(heights, 3)[rows, columns]) / _CELL).astype(
        np.intp
    ) + 1
    below = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    places = corner + (np.column_stack([rows, columns]) + 0.5) * _CELL
    return np.column_stack([places.repeat(counts, axis=0), tops.repeat(counts) - below * _CELL])


def middle(points: Floats) -> Floats:
    """The centre of the area that the points cover, from above, however densely each part."""
    cells = np.unique(np.round(points[:, :2] / _CELL), axis=0)
    return np.asarray(cells.mean(axis=0) * _CELL)
