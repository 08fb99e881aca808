"""A place's signature: the range in each of 360 directions, counter-clockwise from straight ahead.

Infinity is no echo within `REACH`, and NaN is a direction that was not looked in.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.messages import Scan

Ranges = NDArray[np.float32]

DIRECTIONS = 360
STEP = math.tau / DIRECTIONS
REACH = 10.0
"""Metres."""

_REMEMBERED = 24  # scans, each so far from the one before:
_APART_METRES, _APART_RADIANS = 0.25, 0.4


class Panorama:
    """Makes signatures from a sensor of any field of view: earlier scans show what lies behind."""

    def __init__(self) -> None:
        self._earlier: deque[tuple[Pose2, Floats]] = deque(maxlen=_REMEMBERED)

    def add(self, scan: Scan, pose: Pose2) -> None:
        """`pose` is the base's, in any frame that drifts little over some metres."""
        if self._earlier:
            x, y, turn = self._earlier[-1][0].between(pose)
            if math.hypot(x, y) < _APART_METRES and abs(turn) < _APART_RADIANS:
                return
        points, is_echo = _ends(scan)
        self._earlier.append((pose, pose.apply(points[is_echo])))

    def signature(self, scan: Scan, pose: Pose2) -> Ranges:
        ranges = signature_of(scan)
        if self._earlier and (unseen := np.isnan(ranges)).any():
            points = pose.inverse().apply(np.concatenate([seen for _, seen in self._earlier]))
            ranges[unseen] = nearest_ranges(points, np.hypot(*points.T))[unseen]
        return ranges


def signature_of(scan: Scan) -> Ranges:
    """What one scan shows from the base's origin."""
    points, is_echo = _ends(scan)
    return nearest_ranges(points, np.where(is_echo, np.hypot(*points.T), np.inf))


def as_scan(signature: Ranges) -> Scan:
    return Scan(stamp=0.0, ranges=signature, angle_min=0.0, angle_step=STEP, range_max=REACH)


def direction_of(points: Floats) -> NDArray[np.intp]:
    """The index in a signature that looks at each point."""
    return np.rint(np.arctan2(points[:, 1], points[:, 0]) / STEP).astype(np.intp) % DIRECTIONS


def _ends(scan: Scan) -> tuple[Floats, NDArray[np.bool_]]:
    """Where each beam that measured something ends, on the base, and whether on a surface."""
    ranges = scan.ranges.astype(np.float64).ravel()
    is_sound = math.isfinite(scan.angle_min + scan.angle_step + sum(scan.mount))
    beams = np.flatnonzero((ranges > 0) & (ranges >= scan.range_min) & is_sound)
    if not len(beams):
        return np.empty((0, 2)), np.empty(0, np.bool_)
    angles, lengths = scan.angle_min + scan.angle_step * beams, np.minimum(ranges[beams], REACH)
    points = scan.mount.apply(np.column_stack([np.cos(angles), np.sin(angles)]) * lengths[:, None])
    return points, ranges[beams] < min(REACH, scan.range_max)


def nearest_ranges(points: Floats, distances: Floats) -> Ranges:
    """The least of `distances` in each direction in which a point lies."""
    ranges = np.full(DIRECTIONS, np.nan)
    np.fmin.at(ranges, direction_of(points), np.where(distances < REACH, distances, np.inf))
    return ranges.astype(np.float32)
