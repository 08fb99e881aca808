"""Surface normals, from the direction in which each point's neighbours spread least."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree


def estimate_normals(
    points: ArrayLike, neighbours: int = 20, viewpoint: ArrayLike = (0.0, 0.0, 0.0)
) -> NDArray[np.float64]:
    """A unit normal for each point, on the side of `viewpoint`."""
    cloud = np.asarray(points, np.float64).reshape(-1, 3)
    if not len(cloud):
        return cloud
    near = cloud[KDTree(cloud).query(cloud, range(1, min(neighbours, len(cloud)) + 1))[1]]
    near -= near.mean(axis=1, keepdims=True)
    normals: NDArray[np.float64] = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][:, :, 0]
    normals[(normals * (np.asarray(viewpoint) - cloud)).sum(axis=1) < 0] *= -1
    return normals
