"""Laying one raw cloud on another: thinning, a first guess from features, and ICP."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.clouds.consensus import consensus_pose
from flow_components.clouds.downsampling import downsample
from flow_components.clouds.fpfh import describe
from flow_components.clouds.icp import Metric, Registration, icp
from flow_components.clouds.kd_tree import Indices, KdTree
from flow_components.clouds.normals import normals_of
from flow_components.geometry import Pose3

REACH = 4.0
"""Voxels: how far apart ICP may pair two points."""

_FEATURE_RADIUS = 5.0  # voxels
_TOLERANCE = 2.0  # voxels
_MOST_FEATURES = 8000  # matching takes the square of this
_FEWEST_POINTS = 10
_ROWS_AT_ONCE = 512


def register(
    source: ArrayLike,
    target: ArrayLike,
    guess: Pose3 | None = None,
    *,
    voxel: float = 0.25,
    metric: Metric = "plane",
) -> Registration:
    """Thin both clouds to `voxel` metres and run ICP, from a guess good to about four voxels."""
    thinned = downsample(source, voxel), downsample(target, voxel)
    return icp(*thinned, guess, metric=metric, reach=REACH * voxel)


def guess_pose(
    source: ArrayLike, target: ArrayLike, rng: np.random.Generator, *, voxel: float = 0.25
) -> Pose3 | None:
    """The source's frame in the target's, however far apart, from matched shapes and RANSAC.

    The result is None if no three matches agree. Check it by the overlap that `register` finds.
    """
    clouds = [downsample(source, voxel), downsample(target, voxel)]
    while (most := max(map(len, clouds))) > _MOST_FEATURES:
        voxel *= 1.05 * math.sqrt(most / _MOST_FEATURES)
        clouds = [downsample(cloud, voxel) for cloud in clouds]
    if min(map(len, clouds)) < _FEWEST_POINTS:
        return None
    ours, theirs = (_features(cloud, voxel) for cloud in clouds)
    forth, back = _most_alike(ours, theirs), _most_alike(theirs, ours)
    mutual = back[forth] == np.arange(len(forth))
    found = consensus_pose(clouds[0][mutual], clouds[1][forth[mutual]], _TOLERANCE * voxel, rng)
    return found[0] if found else None


def compile_kernels() -> None:
    """Compile now, so that the first cloud does not wait for it."""
    points = np.random.default_rng(0).random((30, 3))
    register(points, points)
    _features(points, 1.0)


def _features(points: Floats, voxel: float) -> Floats:
    # Normals face the cloud's centre, since unlike the origin it moves with the cloud.
    tree = KdTree(points)
    normals = normals_of(tree, viewpoint=points.mean(axis=0))
    return describe(tree, normals, _FEATURE_RADIUS * voxel)


def _most_alike(features: Floats, others: Floats) -> Indices:
    # Whole numbers this small multiply exactly, so the result does not depend on BLAS's threads.
    ours, theirs = (np.round(255 * rows).astype(np.float32) for rows in (features, others))
    halves = (theirs**2).sum(axis=1) / 2
    chunks = np.split(ours, range(_ROWS_AT_ONCE, len(ours), _ROWS_AT_ONCE))
    return np.concatenate([(chunk @ theirs.T - halves).argmax(axis=1) for chunk in chunks])
