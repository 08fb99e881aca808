"""The projective map between two planes, from four or more pairs of points."""

import numpy as np
from numpy.typing import ArrayLike

import flow
from flow_components.arrays import Floats

_THINNEST = 4e-3  # about a pixel in 250: points that are nearer than this to a line are on it


def fit_homography(source: ArrayLike, target: ArrayLike) -> Floats:
    """The 3 by 3 matrix that takes each row of `source` to that of `target`.

    It is the normalized direct linear transform (Hartley and Zisserman), signed
    so that the given points get a positive third coordinate.
    """
    source, target = np.asarray(source, np.float64), np.asarray(target, np.float64)
    if source.shape != target.shape or source.shape[1:] != (2,) or len(source) < 4:
        raise flow.InputError("a homography needs four or more pairs of points, each an x and a y")
    if not np.isfinite([source, target]).all():
        raise flow.InputError("a homography's points must be finite")
    from_source, from_target = _normalizer(source), _normalizer(target)
    a, b = homogeneous(source) @ from_source.T, homogeneous(target) @ from_target.T
    for points, given in ((a, source), (b, target)):
        # Only the identity leaves the points where they are, unless all but one are on a line.
        strengths = np.linalg.svd(_equations(points, points), compute_uv=False)
        if strengths[7] < _THINNEST * strengths[0]:
            shown = ", ".join(f"[{x:g}, {y:g}]" for x, y in given[:6]) + ", ..." * (len(given) > 6)
            raise flow.InputError(
                f"the points {shown} are collinear, or all but one of them are\n"
                "  give four of which no three lie on a line, such as a rectangle's corners"
            )
    equations = _equations(a, b)
    solution = np.linalg.svd(equations, full_matrices=len(equations) < 9)[2][-1].reshape(3, 3)
    matrix = np.linalg.solve(from_target, solution @ from_source)
    scales = homogeneous(source) @ matrix[2]
    if not (scales * scales[0] > 0).all():
        raise flow.InputError(
            "no view of a plane puts these points in this order\n"
            "  check that each is paired with its own partner"
        )
    return np.asarray(matrix / scales.mean())


def apply_homography(matrix: Floats, points: ArrayLike) -> Floats:
    """Points shaped `(..., 2)` on the other plane. NaN for those at or beyond the horizon."""
    mapped = homogeneous(points) @ matrix.T
    return mapped[..., :2] / np.where(mapped[..., 2:] > 0, mapped[..., 2:], np.nan)


def homogeneous(points: ArrayLike) -> Floats:
    points = np.asarray(points, np.float64)
    return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


def _normalizer(points: Floats) -> Floats:
    """Moves the points' centre to the origin, and their mean distance from it to root 2."""
    x, y = centre = points.mean(axis=0)
    scale = np.sqrt(2) / (np.linalg.norm(points - centre, axis=1).mean() or 1.0)
    return np.array([[scale, 0, -scale * x], [0, scale, -scale * y], [0, 0, 1]])


def _equations(a: Floats, b: Floats) -> Floats:
    zeros = np.zeros_like(a)
    return np.block([[a, zeros, -b[:, :1] * a], [zeros, a, -b[:, 1:2] * a]])
