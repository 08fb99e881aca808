"""Thinning a point cloud to one point in each cube of a grid."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def downsample(points: ArrayLike, voxel: float) -> NDArray[np.float64]:
    """The mean of the points in each cube of side `voxel` metres.

    Columns after x, y and z, such as colours, are averaged along with them.
    """
    cloud = np.asarray(points, np.float64)
    _, owner, counts = np.unique(
        np.floor(cloud[:, :3] / voxel), axis=0, return_inverse=True, return_counts=True
    )
    sums = [np.bincount(owner.ravel(), column, len(counts)) for column in cloud.T]
    return np.column_stack(sums) / counts[:, None]
