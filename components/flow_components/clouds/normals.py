"""Surface normals, from the direction in which each point's neighbours spread least."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.clouds.kd_tree import Indices, KdTree
from flow_components.kernel import kernel

_ROUNDING = 1e-12


def estimate_normals(
    points: ArrayLike, neighbours: int = 20, viewpoint: ArrayLike = (0.0, 0.0, 0.0)
) -> Floats:
    """A unit normal for each point, on the side of `viewpoint`."""
    return normals_of(KdTree(points), neighbours, viewpoint)


def normals_of(tree: KdTree, neighbours: int = 20, viewpoint: ArrayLike = (0, 0, 0)) -> Floats:
    """As `estimate_normals`, for points that are in a tree already."""
    normals = _least_spread(tree.points, tree.nearest(tree.points, neighbours))
    normals[np.einsum("ij,ij->i", normals, np.asarray(viewpoint) - tree.points) < 0] *= -1
    return normals


@kernel
def _least_spread(points: Floats, neighbours: Indices) -> Floats:
    normals = np.empty_like(points)
    count = min(neighbours.shape[1], len(points))
    mean, scatter = np.empty(3), np.empty((3, 3))
    for i in range(len(points)):
        mean[:], scatter[:] = 0.0, 0.0
        for k in range(count):
            for a in range(3):
                mean[a] += points[neighbours[i, k], a] / count
        for k in range(count):
            j = neighbours[i, k]
            for a in range(3):
                for b in range(3):
                    scatter[a, b] += (points[j, a] - mean[a]) * (points[j, b] - mean[b])
        normals[i, 0], normals[i, 1], normals[i, 2] = _least_eigenvector(scatter)
    return normals


@kernel
def _least_eigenvector(matrix: Floats) -> tuple[float, float, float]:
    """Of a symmetric 3 by 3 matrix, in closed form (Smith 1961): far quicker than LAPACK."""
    third = (matrix[0, 0] + matrix[1, 1] + matrix[2, 2]) / 3
    a, b, c = matrix[0, 0] - third, matrix[1, 1] - third, matrix[2, 2] - third
    d, e, f = matrix[0, 1], matrix[0, 2], matrix[1, 2]
    scale = math.sqrt((a * a + b * b + c * c + 2 * (d * d + e * e + f * f)) / 6)
    if scale <= _ROUNDING * third:
        return 0.0, 0.0, 1.0  # every direction is alike
    a, b, c, d, e, f = a / scale, b / scale, c / scale, d / scale, e / scale, f / scale
    determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
    least = 2 * math.cos((math.acos(min(max(determinant / 2, -1.0), 1.0)) + 2 * math.pi) / 3)
    a, b, c = a - least, b - least, c - least
    # The eigenvector is square to every row, so it is the longest cross product of two of them.
    x, y, z = _longest(
        (d * f - e * b, e * d - a * f, a * b - d * d),
        (d * c - e * f, e * e - a * c, a * f - d * e),
        (b * c - f * f, f * e - d * c, d * f - b * e),
    )
    if x * x + y * y + z * z < _ROUNDING:  # points in a line: any direction across it will do
        x, y, z = _longest((a, d, e), (d, b, f), (e, f, c))
        x, y, z = _longest((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))
    length = math.sqrt(x * x + y * y + z * z)
    return x / length, y / length, z / length


@kernel
def _longest(*vectors: tuple[float, float, float]) -> tuple[float, float, float]:
    longest, most = vectors[0], 0.0
    for x, y, z in vectors:
        if x * x + y * y + z * z > most:
            longest, most = (x, y, z), x * x + y * y + z * z
    return longest
