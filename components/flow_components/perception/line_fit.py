"""Lines in polar form, fitted by total least squares, and the points where they meet."""

from math import atan2, cos, pi, sin
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.geometry import wrap_angle


class Line(NamedTuple):
    """The points with `x cos(angle) + y sin(angle) = distance`, and `distance >= 0`."""

    angle: float
    distance: float

    @property
    def normal(self) -> Floats:
        return np.array([cos(self.angle), sin(self.angle)])

    @property
    def tangent(self) -> Floats:
        return np.array([-sin(self.angle), cos(self.angle)])

    def offsets(self, points: Floats) -> Floats:
        """How far each point lies beyond the line, seen from the origin."""
        return points[..., 0] * cos(self.angle) + points[..., 1] * sin(self.angle) - self.distance

    def project(self, points: Floats) -> Floats:
        return points - self.offsets(points)[..., None] * self.normal


def closest_line(points: Floats) -> Line:
    """The line with the least sum of squared perpendicular distances."""
    centre = points.sum(axis=0) / len(points)
    x, y = (points - centre).T
    angle = atan2(-2 * (x * y).sum(), (y * y - x * x).sum()) / 2
    distance = float(centre[0] * cos(angle) + centre[1] * sin(angle))
    return Line(angle, distance) if distance >= 0 else Line(wrap_angle(angle + pi), -distance)


def fit_line(points: ArrayLike, noise: ArrayLike) -> tuple[Line, Floats]:
    """The closest line to points shaped `(n, 2)`, and the covariance of its angle and distance.

    `noise` is the covariance of each point, `(n, 2, 2)`, or one `(2, 2)` for all. It is carried
    through the fit to first order. Raises `ValueError` if the points fix no direction.
    """
    points = np.asarray(points, np.float64)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2 or not np.isfinite(points).all():
        raise ValueError("a line needs two or more finite points, shaped (n, 2)")
    line = closest_line(points)
    normal, tangent, across = line.normal, line.tangent, line.offsets(points)
    along = (points * tangent).sum(axis=1)
    middle = along.mean()
    along -= middle
    elongation = (along**2 - across**2).sum()
    if elongation <= 1e-12 * (along**2).sum() + 1e-24:
        raise ValueError("the points spread no further in one direction than in any other")
    # The fit keeps sum(along * across) at zero. Differentiating that gives the angle's gradient.
    of_angle = -(along[:, None] * normal + across[:, None] * tangent) / elongation
    of_distance = normal / len(points) + middle * of_angle
    jacobians = np.stack([of_angle, of_distance], axis=1)
    spread = jacobians @ np.asarray(noise, np.float64) @ jacobians.transpose(0, 2, 1)
    covariance = spread.sum(axis=0)
    return line, (covariance + covariance.T) / 2


def intersect(lines: tuple[Line, Line], covariances: Floats) -> tuple[Floats, Floats]:
    """Where two independent lines that are not parallel meet, and that point's covariance."""
    (a, b), (c, d) = (line.normal for line in lines)
    inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
    point = inverse @ [line.distance for line in lines]
    levers = [np.array([-line.tangent @ point, 1.0]) for line in lines]
    sideways = [lever @ spread @ lever for lever, spread in zip(levers, covariances, strict=True)]
    return point, inverse * sideways @ inverse.T
