"""Fast point feature histograms (Rusu, Blodow and Beetz 2009): the shape round each point."""

import math

import numpy as np

from flow_components.arrays import Floats
from flow_components.clouds.kd_tree import Indices, KdTree
from flow_components.kernel import kernel

_BINS = 11
_MOST_NEIGHBOURS = 80


def describe(tree: KdTree, normals: Floats, radius: float) -> Floats:
    """A row of 33 for each point: histograms of three angles between it and its neighbours."""
    neighbours = tree.nearest(tree.points, _MOST_NEIGHBOURS, radius)
    return _blend(tree.points, neighbours, _histograms(tree.points, normals, neighbours))


@kernel
def _histograms(points: Floats, normals: Floats, neighbours: Indices) -> Floats:
    histograms = np.zeros((len(points), 3 * _BINS))
    for i in range(len(points)):
        pairs = 0
        for j in neighbours[i]:
            if j < 0:
                break
            shares = _angles(points, normals, i, j)
            if shares[0] >= 0:
                pairs += 1
                for k in range(3):
                    histograms[i, k * _BINS + min(int(shares[k] * _BINS), _BINS - 1)] += 1
        for k in range(3 * _BINS):
            histograms[i, k] /= max(pairs, 1)
    return histograms


@kernel
def _angles(points: Floats, normals: Floats, i: int, j: int) -> tuple[float, float, float]:
    """The three features of a pair, each from 0 to 1, or -1s if the pair defines no frame."""
    x, y, z = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
    length = math.sqrt(x * x + y * y + z * z)
    if length == 0:
        return -1.0, -1.0, -1.0
    x, y, z = x / length, y / length, z / length
    ux, uy, uz = normals[i, 0], normals[i, 1], normals[i, 2]
    nx, ny, nz = normals[j, 0], normals[j, 1], normals[j, 2]
    # The frame is on the point whose normal is nearer the line, whichever is named first.
    if abs(ux * x + uy * y + uz * z) < abs(nx * x + ny * y + nz * z):
        ux, uy, uz, nx, ny, nz, x, y, z = nx, ny, nz, ux, uy, uz, -x, -y, -z
    vx, vy, vz = y * uz - z * uy, z * ux - x * uz, x * uy - y * ux
    sine = math.sqrt(vx * vx + vy * vy + vz * vz)
    if sine == 0:
        return -1.0, -1.0, -1.0
    along_u, along_v = ux * nx + uy * ny + uz * nz, (vx * nx + vy * ny + vz * nz) / sine
    along_w = (uy * vz - uz * vy) * nx + (uz * vx - ux * vz) * ny + (ux * vy - uy * vx) * nz
    turn = math.atan2(along_w / sine, along_u)
    return (turn / math.pi + 1) / 2, (along_v + 1) / 2, (ux * x + uy * y + uz * z + 1) / 2


@kernel
def _blend(points: Floats, neighbours: Indices, histograms: Floats) -> Floats:
    """Each point's own histograms, plus the mean of its neighbours', weighted by nearness."""
    features = np.zeros_like(histograms)
    for i in range(len(points)):
        total = 0.0
        for j in neighbours[i]:
            if j < 0:
                break
            squared = 0.0
            for a in range(3):
                squared += (points[i, a] - points[j, a]) ** 2
            if squared > 0:
                weight = 1 / math.sqrt(squared)
                total += weight
                for k in range(3 * _BINS):
                    features[i, k] += weight * histograms[j, k]
        for k in range(3 * _BINS):
            features[i, k] = histograms[i, k] + (features[i, k] / total if total else 0.0)
    return features
