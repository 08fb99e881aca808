"""What stands on a table, from points seen from above."""

from math import tau
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, KDTree

from flow_components.clouds.planes import find_plane
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation.chain import Array

_RIM = 0.012  # metres below a bin's top
_SMALLEST_HOLLOW = 0.04  # metres from a bin's middle to its rim


def remove_table(
    points: ArrayLike, rng: np.random.Generator, tolerance: float = 0.006
) -> tuple[Pose3, Array]:
    """The table's frame, and in that frame the points over `tolerance` metres above it.

    The table is the largest plane that is roughly level. Its frame's origin is on it, and its z
    is up. Raises `ValueError` if there is no such plane.
    """
    cloud = np.asarray(points, np.float64).reshape(-1, 3)
    cloud = cloud[np.isfinite(cloud).all(axis=1)]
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
) -> list[Array]:
    """Groups of points that steps of at most `gap` metres join, the largest first.

    `from_above` ignores z, which keeps together a wall that was seen at a grazing angle.
    """
    cloud = np.asarray(points, np.float64).reshape(-1, 3)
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


def principal_axes(points: ArrayLike) -> tuple[Array, Array, Array]:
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


def solid_surface(points: Array, cell: float = 0.004) -> Array:
    """The tops and sides of what was seen, if it is solid down to the table, at z = 0."""
    if not len(points):
        return points
    corner = points[:, :2].min(axis=0) - 1.5 * cell
    indices = ((points[:, :2] - corner) / cell).astype(np.intp)
    heights = np.zeros(indices.max(axis=0) + 2)
    np.maximum.at(heights, tuple(indices.T), points[:, 2])
    rows, columns = np.nonzero(heights)
    tops = heights[rows, columns]
    counts = ((tops - ndimage.minimum_filter(heights, 3)[rows, columns]) / cell).astype(np.intp) + 1
    below = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    places = corner + (np.column_stack([rows, columns]) + 0.5) * cell
    return np.column_stack([places.repeat(counts, axis=0), tops.repeat(counts) - below * cell])


def middle(points: Array) -> Array:
    """The centre of the area that the points cover, from above, however densely each part."""
    cells = np.unique(np.round(points[:, :2] / 0.004), axis=0)
    return np.asarray(cells.mean(axis=0) * 0.004)


class Bin(NamedTuple):
    """An open container, in the table's frame."""

    rim: Array
    sides: Array
    """A row for each side of the rim's outline: its outward normal, and its offset."""

    @classmethod
    def of(cls, points: Array) -> "Bin | None":
        """The cluster as a bin, if its highest points make a ring round an empty middle."""
        rim = points[points[:, 2] > np.quantile(points[:, 2], 0.98) - _RIM, :2]
        offsets = rim - (rim.min(axis=0) + rim.max(axis=0)) / 2
        sectors = np.unique(np.arctan2(offsets[:, 1], offsets[:, 0]) % tau // (tau / 12))
        if len(sectors) < 12 or np.linalg.norm(offsets, axis=1).min() < _SMALLEST_HOLLOW:
            return None
        return cls(rim, ConvexHull(rim).equations)

    def surrounds(self, places: Array) -> NDArray[np.bool_]:
        return np.asarray((places @ self.sides[:, :2].T + self.sides[:, 2] < 0).all(axis=-1))

    def spot(self, points: Array, radius: float, room: float, is_last: bool) -> Array:
        """Where to stand something of this radius among `points`, `room` from the rim if it can.

        It is the lowest place. The last object goes near the middle, and others leave that free.
        """
        low, high = self.rim.min(axis=0), self.rim.max(axis=0)
        grid = np.meshgrid(np.arange(low[0], high[0], 0.01), np.arange(low[1], high[1], 0.01))
        places = np.stack(grid, axis=-1).reshape(-1, 2)
        places = places[self.surrounds(places)]
        to_rim = np.asarray(KDTree(self.rim).query(places)[0])
        places = places[to_rim >= min(max(room, radius), to_rim.max())]
        beneath = KDTree(points[:, :2]).query_ball_point(places, radius)
        heights = np.array([points[near, 2].max(initial=0) for near in beneath])
        outward = np.linalg.norm(places - (low + high) / 2, axis=1)
        best = np.lexsort([outward if is_last else -outward, np.round(heights, 2)])[0]
        return np.append(places[best], heights[best])
