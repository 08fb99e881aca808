"""Point-to-line ICP (Censi 2008) against a submap, with a robust kernel and a prior."""

import math
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2, wrap_angle
from flow_components.kernel import kernel
from flow_components.mapping.slam.submap import LEVER, REACH, Submap

_POINT_SIGMA = 0.04  # metres; more than a lidar's noise, since neighbours err together
_WIDEST_KERNEL, _KERNEL = 0.2, 0.05  # metres of error at which a point begins to be doubted
_BLEND = 0.05  # metres over which the submap's points are averaged into a line
_SPURIOUS_SHARE = 0.025  # of the points may seem to face any way
_MOST_DOUBT = 0.95
_ITERATIONS = 30
_SETTLED = 5e-4  # metres: a smaller step is the last
NO_PRIOR = np.full(3, 1e-2)
"""So weak that it only keeps the information from being singular."""


class Match(NamedTuple):
    """Where a cloud lies in a submap's frame."""

    pose: Pose2
    information: Floats
    """What the scan alone says, over x, y and heading in the frame of `pose`. May be singular."""
    covariance: Floats
    """With the prior, in the same frame."""
    fits: Floats
    """For each point: 1 on a surface, falling to 0 off it; NaN where the submap has none near."""

    @property
    def score(self) -> float:
        """The share of the points that lie on the submap's surfaces."""
        return float(np.nansum(self.fits)) / max(len(self.fits), 1)

    @property
    def agreement(self) -> float:
        """The same share, among the points that the submap has a surface near."""
        overlap = self.fits[~np.isnan(self.fits)]
        return float(overlap.sum()) / max(len(overlap), 1)


def match_icp(cloud: Floats, submap: Submap, guess: Pose2, prior: Floats = NO_PRIOR) -> Match:
    """Refine a guess that is within about 0.3 m.

    `prior` is 1 / variance for its forward, left and heading. It decides what the scan leaves open,
    such as the position along a corridor, and gives way where the scan contradicts it.
    """
    x, y, heading = map(float, guess)
    x, y, heading, information, fits = _iterate(cloud, submap, x, y, heading, prior)
    pose = Pose2(x, y, wrap_angle(heading))
    return Match(pose, information, inverse(information + np.diag(prior)), fits)


def inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), np.float64)


@kernel
def _nearest_line(
    submap: Submap, x: float, y: float, nx: float, ny: float
) -> tuple[float, float, float]:
    """A point's signed distance from the surface near it that faces its way, and that normal.

    The normal is zero if there is no such surface.
    """
    column, row = (x - submap.left) / REACH, (y - submap.bottom) / REACH
    if not (1 <= column < submap.columns - 1 and 1 <= row < submap.rows - 1):
        return 0.0, 0.0, 0.0
    points = submap.points
    least_agreement = 0.5 if nx or ny else -1.0
    total = mx = my = ox = oy = 0.0
    for near_row in range(int(row) - 1, int(row) + 2):
        bucket = near_row * submap.columns + int(column)
        for j in range(submap.starts[bucket - 1], submap.starts[bucket + 2]):
            dx, dy = x - points[j, 0], y - points[j, 1]
            squared = dx * dx + dy * dy
            px, py = points[j, 2], points[j, 3]
            if squared < REACH**2 and (px or py) and nx * px + ny * py > least_agreement:
                weight = points[j, 4] / (squared + _BLEND**2) ** 3
                total += weight
                mx, my = mx + weight * px, my + weight * py
                ox, oy = ox + weight * dx, oy + weight * dy
    length = math.sqrt(mx * mx + my * my)
    if length <= 0.5 * total:
        return 0.0, 0.0, 0.0
    return (ox * mx + oy * my) / (total * length), mx / length, my / length


@kernel
def _solve(a: Floats, b: Floats) -> tuple[float, float, float]:
    """Three symmetric, positive definite equations, by elimination."""
    p, q = a[0, 1] / a[0, 0], a[0, 2] / a[0, 0]
    a11, a12, a22 = a[1, 1] - p * a[0, 1], a[1, 2] - p * a[0, 2], a[2, 2] - q * a[0, 2]
    b1, b2 = b[1] - p * b[0], b[2] - q * b[0]
    third = (b2 - a12 / a11 * b1) / (a22 - a12 * a12 / a11)
    second = (b1 - a12 * third) / a11
    return b[0] / a[0, 0] - p * second - q * third, second, third


@kernel
def _iterate(
    cloud: Floats, submap: Submap, x: float, y: float, heading: float, prior: Floats
) -> tuple[float, float, float, Floats, Floats]:
    """Gauss-Newton steps, while the kernel narrows. Gives the pose, information and fits."""
    x0, y0, heading0 = x, y, heading
    fits = np.empty(len(cloud))
    information, system, gradient = np.zeros((3, 3)), np.zeros((3, 3)), np.zeros(3)
    width = _WIDEST_KERNEL
    for _ in range(_ITERATIONS):
        c, s = math.cos(heading), math.sin(heading)
        information[:] = 0.0
        gradient[:] = 0.0
        for i in range(len(cloud)):
            px, py, nx, ny = cloud[i, 0], cloud[i, 1], cloud[i, 2], cloud[i, 3]
            error, mx, my = _nearest_line(
                submap, x + c * px - s * py, y + s * px + c * py, c * nx - s * ny, s * nx + c * ny
            )
            if not (mx or my):
                fits[i] = np.nan
                continue
            fits[i] = 1 / (1 + (error / width) ** 2 / 2) ** 2  # Geman and McClure
            weight = fits[i] / _POINT_SIGMA**2
            forward, left = c * mx + s * my, c * my - s * mx
            jacobian = (forward, left, left * px - forward * py)
            for j in range(3):
                gradient[j] -= weight * jacobian[j] * error
                for k in range(3):
                    information[j, k] += weight * jacobian[j] * jacobian[k]

        _doubt_weak_direction(information, gradient)

        off = (c * (x - x0) + s * (y - y0), c * (y - y0) - s * (x - x0), heading - heading0)
        for j in range(3):
            # Each axis gives way by itself: a wrong heading says nothing about the distance.
            trust = 1 / (1 + prior[j] * off[j] ** 2 / 4)
            for k in range(3):
                system[j, k] = information[j, k]
            system[j, j] += trust * prior[j]
            gradient[j] -= trust * prior[j] * off[j]
        forward, left, turn = _solve(system, gradient)
        shrink = min(1.0, REACH / (math.hypot(forward, left) + abs(turn) + 1e-12))
        x, y = x + shrink * (c * forward - s * left), y + shrink * (s * forward + c * left)
        heading += shrink * turn
        step = math.hypot(forward, left) + LEVER * abs(turn)
        if width == _KERNEL and step < _SETTLED:
            break
        if step < width / 4:
            width = max(width / 2, _KERNEL)
    return x, y, heading, information, fits


@kernel
def _doubt_weak_direction(information: Floats, gradient: Floats) -> None:
    """Leave the position along a bare corridor to the prior.

    Noise in the normals, a passer-by's legs or a few beams on the floor seem to fix it.
    """
    xx, xy, yy = information[0, 0], information[0, 1], information[1, 1]
    weakest = (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2
    if weakest <= 0:
        return
    doubt = min(_SPURIOUS_SHARE * (xx + yy) / weakest, _MOST_DOUBT)
    angle = math.atan2(2 * xy, xx - yy) / 2
    ax, ay = -math.sin(angle), math.cos(angle)
    # Take away that share of what the points say along the direction, and nothing else.
    coupling = ax * information[0] + ay * information[1]
    pull = ax * gradient[0] + ay * gradient[1]
    for j in range(3):
        gradient[j] -= doubt * coupling[j] * pull / weakest
        for k in range(3):
            information[j, k] -= doubt * coupling[j] * coupling[k] / weakest
