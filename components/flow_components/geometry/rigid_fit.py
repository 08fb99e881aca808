"""The rigid motion that best lays points on their partners, by Kabsch's method."""

import numpy as np

from flow_components.arrays import Floats


def fit_rigid(source: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The rotation matrix and the shift, in the plane or in space.

    Points are rows, and sets of them may be stacked along any leading axes.
    """
    start, end = source.mean(axis=-2, keepdims=True), target.mean(axis=-2, keepdims=True)
    rotations = nearest_rotations(np.einsum("...ni,...nj->...ij", target - end, source - start))
    return rotations, (end - start @ rotations.mT)[..., 0, :]


def nearest_rotations(matrices: Floats) -> Floats:
    """The rotation matrix that differs least from each square matrix."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., -1] *= np.sign(np.linalg.det(u @ vt))[..., None]  # or else it might be a mirror
    rotations: Floats = u @ vt
    return rotations
