"""The shortest ways between two poses for a car that can reverse (Reeds and Shepp, 1990).

A curve is a row of curvature and length for each of its pieces. A negative length is in reverse.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.kernel import kernel

Curve = NDArray[np.float64]

_QUARTER = math.pi / 2
_NEGLIGIBLE = 1e-9


def reeds_shepp(start: Pose2, goal: Pose2, turning_radius: float) -> Curve:
    """The shortest curve from `start` to `goal` on an open floor."""
    if not (0 < turning_radius < math.inf and math.isfinite(sum(start) + sum(goal))):
        raise ValueError("the poses must be finite, and the turning radius positive")
    x, y, heading = map(float, start.between(goal))
    curves = candidates(x, y, heading, float(turning_radius))
    shortest = curves[np.abs(curves[:, :, 1]).sum(axis=1).argmin()]
    return np.asarray(shortest[np.abs(shortest[:, 1]) > _NEGLIGIBLE])


def poses_along(start: Pose2, curve: Curve, spacing: float = 0.025) -> NDArray[np.float64]:
    """Rows of x, y and heading, at most `spacing` apart, with one at the end of each piece."""
    poses = [start]
    for curvature, length in curve.tolist():
        first, count = poses[-1], math.ceil(abs(length) / spacing)
        for index in range(1, count + 1):
            driven = length * index / count
            poses.append(first.compose(Pose2.exp((driven, 0.0, curvature * driven))))
    return np.array(poses, dtype=np.float64)


@kernel
def drive(
    x: float, y: float, heading: float, curvature: float, length: float
) -> tuple[float, float, float]:
    """The pose after one piece. Kernels cannot call `Pose2.exp`."""
    half = curvature * length / 2
    chord = length * math.sin(half) / half if half else length
    middle = heading + half
    return x + chord * math.cos(middle), y + chord * math.sin(middle), middle + half


@kernel
def _wrap(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


@kernel
def _middles(apart: float, turns_alike: bool) -> list[tuple[float, float, float]]:
    """The arcs, line and arc that can join unit circles whose centres are so far `apart`."""
    tangent = math.sqrt(max(apart * apart - 4, 0.0))
    middles = []
    if turns_alike:
        middles.append((0.0, apart, 0.0))
        if apart <= 4:
            middles.append((2 * math.asin(apart / 4), 0.0, 0.0))
        if tangent >= 2:
            middles.append((_QUARTER, tangent - 2, 0.0))
            middles.append((0.0, tangent - 2, _QUARTER))
    elif apart < 2:
        arc = math.acos((2 + apart) / 4)
        middles.append((arc, 0.0, -arc))
    else:
        middles.append((0.0, tangent, 0.0))
        middles.append((_QUARTER, apart - 2, 0.0))
        middles.append((0.0, apart - 2, _QUARTER))
        if apart <= 6:
            arc = math.acos((20 - apart * apart) / 16)
            middles.append((arc, 0.0, arc))
        if tangent >= 4:
            middles.append((_QUARTER, tangent - 4, _QUARTER))
    return middles


@kernel
def candidates(x: float, y: float, heading: float, radius: float) -> NDArray[np.float64]:
    """Curves of five pieces from the origin to a pose. The shortest of all is among them.

    Each sets off on one of the start's two turning circles and ends on one of the goal's. The
    distance between their centres fixes the middle, and then their bearing fixes the first arc.
    """
    # Two starting circles, two gears, and up to nine middles for the two ending circles.
    curves, count = np.empty((36, 5, 2)), 0
    for first in (1.0, -1.0):
        for last in (1.0, -1.0):
            across = x / radius - last * math.sin(heading)
            up = y / radius + last * math.cos(heading) - first
            bearing = math.atan2(up, across)
            for arc, line, other_arc in _middles(math.hypot(across, up), first == last):
                u, v, turned = drive(0.0, 0.0, 0.0, -first, arc)
                u, v, turned = drive(u, v, turned, 0.0, line)
                u, v, turned = drive(u, v, turned, -last, other_arc)
                u, v = u - last * math.sin(turned), v + last * math.cos(turned) - first
                for gear in (1.0, -1.0):
                    opening = _wrap(bearing - math.atan2(v, gear * u))
                    closing = _wrap(heading - opening - gear * turned)
                    turns = (first, -first, 0.0, -last, last)
                    middle = gear * arc, gear * line, gear * other_arc
                    lengths = (first * opening, middle[0], middle[1], middle[2], last * closing)
                    for piece in range(5):
                        curves[count, piece, 0] = turns[piece] / radius
                        curves[count, piece, 1] = lengths[piece] * radius
                    count += 1
    return curves[:count]
