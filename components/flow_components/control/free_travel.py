"""How far a round robot can drive before it touches what its lidar sees.

Points are complex numbers in the base's frame: x is the real part, and y the imaginary.
"""

import cmath
from math import hypot, inf, isfinite, isnan, sqrt, tau

import numpy as np
from numpy.typing import NDArray

from flow_components.control.drive_models import Twist
from flow_components.messages import Scan

Points = NDArray[np.complex128]

NO_POINTS: Points = np.empty(0, np.complex128)

_SAME_THING = 0.08  # metres between two returns that bear each other out
_STRAIGHT = 1e-4  # curvature, in radians a metre


def is_usable(scan: Scan) -> bool:
    """A lidar that has failed may go on sending scans that are empty, or all zero or NaN."""
    layout = scan.angle_min + scan.angle_step + scan.range_min + sum(scan.mount)
    return isfinite(layout) and scan.ranges.ndim == 1 and bool((scan.ranges > 0).any())


class NearbyReturns:
    """Picks the returns close to the robot out of each scan, and leaves out the stray ones.

    A return counts if a neighbouring beam bears it out, or else the two scans before. A stray
    one has neither, while a chair's leg that only one beam hits is there every time.

    Where a scan has no reading, as when a frame is lost, the returns of the scan before stand.
    """

    def __init__(self) -> None:
        self._last = self._seen_once = self._seen_twice = NO_POINTS

    def update(self, scan: Scan, nearest: float, farthest: float) -> Points:
        """Those between two distances from the base's origin, and perhaps a few beyond."""
        unseen = _where_no_reading(scan, self._last)
        self._last = self._borne_out(scan, nearest, farthest)
        if not len(unseen):
            return self._last
        self._seen_once = np.append(self._seen_once, unseen)
        self._seen_twice = np.append(self._seen_twice, unseen)
        return np.append(self._last, unseen)

    def _borne_out(self, scan: Scan, nearest: float, farthest: float) -> Points:
        beams, points = _returns_within(scan, farthest)
        if len(points) and not (outside := np.abs(points) > nearest).all():
            beams, points = beams[outside], points[outside]
        if not len(points):
            self._seen_once = self._seen_twice = NO_POINTS
            return NO_POINTS
        joined = (np.abs(points[1:] - points[:-1]) < _SAME_THING) & (beams[1:] - beams[:-1] <= 2)
        real = np.zeros(len(points), np.bool_)
        real[1:] = joined
        real[:-1] |= joined
        twice = real.copy()
        if len(lonely := (~real).nonzero()[0]):
            for marks, earlier in ((twice, self._seen_once), (real, self._seen_twice)):
                if len(earlier):
                    marks[lonely] = np.abs(points[lonely, None] - earlier).min(axis=1) < _SAME_THING
        self._seen_once, self._seen_twice = points, points[twice]
        return points[real]


def _where_no_reading(scan: Scan, points: Points) -> Points:
    """The points that lie along a beam whose range is NaN."""
    if not (len(points) and scan.angle_step and isnan(scan.ranges.min(initial=0))):
        return NO_POINTS
    mount = scan.mount
    angles = np.angle(points - complex(mount.x, mount.y)) - mount.heading - scan.angle_min
    beams = (angles / scan.angle_step + 0.5) % (tau / abs(scan.angle_step))
    swept = beams < len(scan.ranges)
    return points[swept][np.isnan(scan.ranges[beams[swept].astype(np.intp)])]


def _returns_within(scan: Scan, reach: float) -> tuple[NDArray[np.intp], Points]:
    mount = scan.mount
    beams = (scan.ranges < reach + hypot(mount.x, mount.y)).nonzero()[0]
    if not len(beams):
        return beams, NO_POINTS
    ranges = scan.ranges[beams]
    if not ranges.min() > scan.range_min:
        # Minus infinity is something too close to measure. Other short readings are errors.
        real = ((ranges >= scan.range_min) & (ranges > 0)) | (ranges == -inf)
        beams, ranges = beams[real], np.maximum(ranges[real], scan.range_min)
    angles = beams * (1j * scan.angle_step) + 1j * (scan.angle_min + mount.heading)
    return beams, np.asarray(ranges * np.exp(angles) + complex(mount.x, mount.y), np.complex128)


def free_travel(points: Points, twist: Twist, radius: float) -> float:
    """Metres along the twist's arc before a disc of `radius` touches a point.

    A point that is in the disc already stops only a motion that brings it nearer.
    """
    forward, left, turn = twist
    speed = hypot(forward, left)
    if not (speed and len(points)):
        return inf
    if left or forward < 0:
        points = points * complex(forward / speed, -left / speed)
    curvature = turn / speed
    if abs(curvature) < _STRAIGHT:
        points = points[(np.abs(points.imag) < radius) & (points.real > 0)]
        if not len(points):
            return inf
        return max(float((points.real - np.sqrt(radius**2 - points.imag**2)).min()), 0.0)

    # Seen from the centre of the turn, with the robot at angle 0 and moving counter-clockwise.
    orbit = 1 / abs(curvature)
    around = orbit + points * 1j if curvature > 0 else orbit + (points * -1j).conj()
    around = around[np.abs(np.abs(around) - orbit) < radius]
    if not len(around):
        return inf
    distance = np.maximum(np.abs(around), 1e-9)
    # The law of cosines, in the half-angle form that keeps its digits on a wide turn.
    sine_squared = (radius**2 - (distance - orbit) ** 2) / (4 * orbit * distance)
    touch = 2 * np.arcsin(np.sqrt(np.minimum(sine_squared, 1.0)))
    return max(orbit * float((np.arctan2(around.imag, around.real) % tau - touch).min()), 0.0)


def stopping_speed(distance: float, deceleration: float, reaction: float) -> float:
    """The speed from which `reaction` seconds of delay and then braking take `distance` metres."""
    lost = deceleration * reaction
    return sqrt(lost**2 + 2 * deceleration * max(distance, 0.0)) - lost


def looks_along(scan: Scan, twist: Twist) -> bool:
    """Whether the direction of travel is within the scan's sweep."""
    sweep = scan.angle_step * (len(scan.ranges) - 1)
    middle = scan.mount.heading + scan.angle_min + sweep / 2
    off = cmath.phase(complex(twist[0], twist[1]) * cmath.rect(1, -middle))
    return abs(off) <= abs(sweep) / 2 + abs(scan.angle_step)
