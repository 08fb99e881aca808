"""Iterative closest point: to points (Besl and McKay 1992) or planes (Chen and Medioni 1992)."""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.clouds.kd_tree import Indices, KdTree, as_points
from flow_components.clouds.normals import normals_of
from flow_components.geometry import Pose3, Rotation
from flow_components.kernel import kernel

Metric = Literal["plane", "point"]

_FEWEST_PAIRS = 6
_MOST_STEPS = 50
_SETTLED = 1e-3  # of `reach`: a step that moves the points less ends the search
_NARROWINGS = (1.0, 0.25)  # of `reach`: the error at which a pair keeps a quarter of its weight
_UNSEEN = 1e-4  # of the stiffest direction: a slacker one keeps its guess


class Registration(NamedTuple):
    """How one cloud lies on another."""

    pose: Pose3
    """The source's frame in the target's: `pose.apply(source)` lies on the target."""
    overlap: float
    """The share of the source that is within a quarter of the reach of a point of the target."""
    error: float
    """Metres: the RMS distance of those points."""
    converged: bool


class Target(KdTree):
    """A cloud that others are registered to, prepared once. Normals are fitted to `neighbours`."""

    def __init__(self, points: ArrayLike, neighbours: int = 10) -> None:
        super().__init__(points)
        self._neighbours = neighbours

    @cached_property
    def normals(self) -> Floats:
        return normals_of(self, self._neighbours)


def icp(
    source: ArrayLike,
    target: ArrayLike | Target,
    guess: Pose3 | None = None,
    *,
    metric: Metric = "plane",
    reach: float = 1.0,
) -> Registration:
    """Refine `guess`, pairing points that are at most `reach` metres apart.

    Gauss-Newton steps are weighted by a Geman-McClure kernel, which narrows once they settle.
    """
    if metric not in ("plane", "point") or not reach > 0:
        raise ValueError(f"ICP needs plane or point and a reach above 0, not {metric!r}, {reach}")
    points, pose = as_points(source), guess or Pose3()
    tree = target if isinstance(target, Target) else Target(target)
    normals = tree.normals if metric == "plane" else np.empty((0, 3))
    widths = [reach * share for share in _NARROWINGS]
    for _ in range(_MOST_STEPS):
        moved = pose.apply(points)
        partners = tree.nearest(moved, within=reach).ravel()
        if np.count_nonzero(partners >= 0) < _FEWEST_PAIRS:
            break
        system = _normal_equations(moved, tree.points, normals, partners, widths[0])
        step, travel = _solve_step(*system)
        pose = step.compose(pose)
        if travel < _SETTLED * reach * (1 if len(widths) == 1 else 10):
            widths.pop(0)
            if not widths:
                break
    moved = pose.apply(points)
    partners = tree.nearest(moved, within=reach * _NARROWINGS[-1]).ravel()
    gaps = moved[partners >= 0] - tree.points[partners[partners >= 0]]
    error = math.sqrt((gaps**2).sum() / len(gaps)) if len(gaps) else math.inf
    return Registration(pose, len(gaps) / max(len(points), 1), error, converged=not widths)


def _solve_step(
    hessian: Floats, gradient: Floats, centre: Floats, radius: float
) -> tuple[Pose3, float]:
    """The Gauss-Newton step, and about how many metres it moves the points."""
    step = np.linalg.lstsq(hessian, -gradient, rcond=_UNSEEN)[0]
    turn = Rotation.exp(step[3:] / radius)
    x, y, z = (centre + step[:3] - turn.apply(centre)).tolist()
    return Pose3(x, y, z, turn), math.hypot(*step)


@kernel
def _normal_equations(
    points: Floats, targets: Floats, normals: Floats, partners: Indices, width: float
) -> tuple[Floats, Floats, Floats, float]:
    """The Hessian and gradient for a shift and a turn, with the pairs' centre and RMS radius.

    The turn is about that centre and in metres at that radius, so the conditioning depends on
    neither the origin nor the scale. With no `normals`, errors are from point to point.
    """
    centre, spread, pairs = np.zeros(3), 0.0, 0
    for i in range(len(points)):
        if partners[i] >= 0:  # Welford's update
            pairs += 1
            for a in range(3):
                before = points[i, a] - centre[a]
                centre[a] += before / pairs
                spread += before * (points[i, a] - centre[a])
    radius = math.sqrt(spread / pairs) if spread > 0 else 1.0
    hessian, gradient = np.zeros((6, 6)), np.zeros(6)
    arm, gap, row = np.empty(3), np.empty(3), np.empty(6)
    for i in range(len(points)):
        j = partners[i]
        if j < 0:
            continue
        for a in range(3):
            arm[a], gap[a] = (points[i, a] - centre[a]) / radius, points[i, a] - targets[j, a]
        for axis in range(1 if len(normals) else 3):
            for a in range(3):
                row[a] = normals[j, a] if len(normals) else 1.0 * (a == axis)
            row[3] = arm[1] * row[2] - arm[2] * row[1]
            row[4] = arm[2] * row[0] - arm[0] * row[2]
            row[5] = arm[0] * row[1] - arm[1] * row[0]
            error = row[0] * gap[0] + row[1] * gap[1] + row[2] * gap[2]
            squared = error**2 if len(normals) else gap[0] ** 2 + gap[1] ** 2 + gap[2] ** 2
            weight = 1 / (1 + squared / width**2) ** 2
            for a in range(6):
                gradient[a] += weight * row[a] * error
                for b in range(6):
                    hessian[a, b] += weight * row[a] * row[b]
    return hessian, gradient, centre, radius
