"""Coulomb friction at contacts, in the plane or in space. Normals point into the object."""

from math import hypot, tau

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from flow_components.arrays import Floats

_ROUNDING = 1e-9
_SIDES = 32


def in_friction_cone(force: ArrayLike, normal: ArrayLike, friction: float) -> bool:
    """Whether a contact can pass on this force without slipping."""
    push, inward = np.asarray(force, np.float64), _unit(normal)
    pressing = push @ inward
    rounding = _ROUNDING * np.linalg.norm(push)
    return bool(
        pressing >= 0 and np.linalg.norm(push - pressing * inward) <= friction * pressing + rounding
    )


def _cone_edges(normal: ArrayLike, friction: float) -> Floats:
    """The cone's edges, each with a normal part of 1: two in the plane, or `_SIDES` in space."""
    inward = _unit(normal)
    if len(inward) == 2:
        return inward + friction * np.outer([1, -1], [-inward[1], inward[0]])
    first = _unit(np.cross(inward, np.eye(3)[np.abs(inward).argmin()]))
    angles = np.arange(_SIDES)[:, None] * tau / _SIDES
    tangents = np.cos(angles) * first + np.sin(angles) * np.cross(inward, first)
    return np.asarray(inward + friction * tangents)


def has_force_closure(
    points: ArrayLike, normals: ArrayLike, friction: float, torsion: float = 0.0
) -> bool:
    """Whether the contacts can resist every wrench (Murray, Li and Sastry 1994, chapter 5).

    `torsion`, in metres, is the torque about its normal that a soft finger bears for each newton.
    Without it, two contacts in space cannot stop a spin about the line between them. Cones in
    space are 32-sided pyramids within the true ones, which understates friction by up to 0.5%.
    """
    places, inwards = np.asarray(points, np.float64), np.asarray(normals, np.float64)
    if places.shape != inwards.shape or places.shape[1:] not in ((2,), (3,)):
        raise ValueError("points and normals need a row of 2 or 3 numbers for each contact")
    if not (friction >= 0 and torsion >= 0 and np.isfinite(places).all()):
        raise ValueError("friction and torsion may not be negative, and points must be finite")
    if not len(places):
        return False
    levers = places - places.mean(axis=0)
    size = float(np.abs(levers).max()) or 1.0
    blocks = []
    for lever, normal in zip(levers / size, inwards, strict=True):
        forces = _cone_edges(normal, friction)
        if len(lever) == 2:
            blocks.append(np.column_stack([forces, forces @ [-lever[1], lever[0]]]))
            continue
        blocks.append(np.hstack([forces, np.cross(lever, forces)]))
        inward = _unit(normal)
        for twist in (torsion / size, -torsion / size):
            blocks.append(np.hstack([inward, np.cross(lever, inward) + twist * inward])[None])
    wrenches = np.vstack(blocks).T
    if np.linalg.matrix_rank(wrenches, _ROUNDING) < len(wrenches):
        return False
    # They span the space positively if they span it, and cancel with every weight at least 1.
    weights, left = nnls(wrenches, -wrenches.sum(axis=1), maxiter=100 * wrenches.shape[1])
    return bool(left < 1e-6 and weights.max() < 1 / _ROUNDING)


def _unit(vector: ArrayLike) -> Floats:
    values = np.asarray(vector, np.float64)
    if not 0 < (length := hypot(*values)) < np.inf:
        raise ValueError(f"the normal {values.tolist()} has no direction")
    return values / length
