"""Planes in a point cloud, by random sample consensus (Fischler and Bolles 1981)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.clouds.point_rows import point_rows

_CONFIDENCE = 0.999  # that some sample lay wholly on the plane
_MOST_SAMPLES = 20_000
_BATCH = 64
_MOST_VOTERS = 4096  # points that score the samples; the winner is then fitted to all
_REFITS = 3


class Plane(NamedTuple):
    """The points `p` for which `normal . p + offset` is 0. The normal has unit length."""

    normal: tuple[float, float, float]
    offset: float
    """Metres: how far the frame's origin is above the plane."""

    def heights(self, points: ArrayLike) -> NDArray[np.float64]:
        """Metres along the normal from the plane to each point."""
        heights: NDArray[np.float64] = np.asarray(points, np.float64) @ self.normal + self.offset
        return heights


def _fit_plane(points: ArrayLike, up: ArrayLike | None = None) -> Plane:
    """The least-squares plane. Its normal is on the side of `up`, or else of the origin."""
    cloud = np.asarray(points, np.float64)
    centre = cloud.mean(axis=0)
    spread = cloud - centre
    normal = np.linalg.eigh(np.einsum("ni,nj->ij", spread, spread))[1][:, 0]
    if normal @ (-centre if up is None else np.asarray(up, np.float64)) < 0:
        normal = -normal
    x, y, z = normal.tolist()
    return Plane((x, y, z), -float(normal @ centre))


def find_plane(
    points: ArrayLike,
    rng: np.random.Generator,
    tolerance: float = 0.01,
    *,
    min_points: int = 3,
    up: ArrayLike | None = None,
    max_tilt: float = 0.25,
) -> tuple[Plane, NDArray[np.bool_]] | None:
    """The plane with the most points within `tolerance` metres, and which points those are.

    With `up`, only planes whose normal is within `max_tilt` radians of it count, as for a table
    or a floor. The result is None if no such plane has `min_points`.
    """
    cloud = point_rows(points)
    if len(cloud) < max(min_points, 3):
        return None
    voters = cloud if len(cloud) <= _MOST_VOTERS else rng.choice(cloud, _MOST_VOTERS, replace=False)
    columns = voters.T.copy()
    plane, most_votes, tried = None, 0, 0
    needed = min(samples_needed(max(min_points, 3) / len(cloud)), _MOST_SAMPLES)
    while tried < needed:
        tried += _BATCH
        normals, offsets = _sample_planes(voters, rng, up, max_tilt)
        heights = np.einsum("pi,in->pn", normals, columns) + offsets[:, None]
        votes = np.count_nonzero(np.abs(heights) <= tolerance, axis=1)
        if votes.size and votes.max() > most_votes:
            best = votes.argmax()
            plane, most_votes = Plane(tuple(normals[best]), offsets[best]), int(votes[best])
            needed = min(samples_needed(most_votes / len(voters)), needed)
    if plane is None or most_votes < 3:
        return None
    for _ in range(_REFITS):
        refitted = _fit_plane(cloud[np.abs(plane.heights(cloud)) <= tolerance], up)
        # A level slice of a wall is a line, and its best plane may be the wall.
        if up is not None and not _is_level(np.array(refitted.normal), up, max_tilt):
            return None
        plane = refitted
    inliers = np.abs(plane.heights(cloud)) <= tolerance
    return (plane, inliers) if inliers.sum() >= min_points else None


def find_planes(
    points: ArrayLike,
    rng: np.random.Generator,
    tolerance: float = 0.01,
    *,
    most: int = 5,
    min_points: int = 100,
    up: ArrayLike | None = None,
    max_tilt: float = 0.25,
) -> tuple[list[Plane], NDArray[np.intp]]:
    """Up to `most` planes, largest first, and for each point its plane's index, or -1."""
    cloud = point_rows(points)
    planes: list[Plane] = []
    labels = np.full(len(cloud), -1, np.intp)
    while len(planes) < most:
        rest = np.flatnonzero(labels < 0)
        found = find_plane(
            cloud[rest], rng, tolerance, min_points=min_points, up=up, max_tilt=max_tilt
        )
        if found is None:
            break
        labels[rest[found[1]]] = len(planes)
        planes.append(found[0])
    return planes, labels


def samples_needed(inlier_share: float) -> int:
    """How many random triples it takes for one of them to be all inliers, nearly surely."""
    clean = inlier_share**3
    return 1 if clean >= 1 else math.ceil(math.log(1 - _CONFIDENCE) / math.log1p(-clean))


def _is_level(normals: NDArray[np.float64], up: ArrayLike, max_tilt: float) -> NDArray[np.bool_]:
    axis = np.asarray(up, np.float64)
    lengths = np.linalg.norm(normals, axis=-1) * np.linalg.norm(axis)
    return np.asarray(np.abs(normals @ axis) >= math.cos(max_tilt) * lengths)


def _sample_planes(
    points: NDArray[np.float64], rng: np.random.Generator, up: ArrayLike | None, max_tilt: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    a, b, c = points[rng.integers(len(points), size=(3, _BATCH))]
    normals = np.cross(b - a, c - a)
    lengths = np.linalg.norm(normals, axis=1)
    usable = lengths > 1e-4 * np.linalg.norm(b - a, axis=1) * np.linalg.norm(c - a, axis=1)
    if up is not None:
        usable &= _is_level(normals, up, max_tilt)
    normals = normals[usable] / lengths[usable, None]
    return normals, -(normals * a[usable]).sum(axis=1)
