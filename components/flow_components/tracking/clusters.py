"""Cluster a scan's echoes, and tell which clusters stand where earlier scans saw free space.

The middle of a cluster is no sign of motion by itself: a piece of wall seems to slide along as the
shadow of something nearer passes over it.
"""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.messages import Scan
from flow_components.tracking.kalman_tracks import Detection

_LINK = 0.3  # metres between echoes of one thing, such as a person's legs
_LEAST_RADIUS = 0.1
_REMEMBERED, _EVERY = 6, 0.25  # scans, and the seconds between them
_SLACK = 0.08  # metres by which noise and odometry may move an echo
_TURN_SLACK = 0.02  # radians, likewise
_TURN_ERROR = 0.1  # of each turn since, besides
_VEER = 0.05  # and radians for each metre driven since
_SLIPPED = 0.08  # of the walls in sight
_MOST_BEAMS = 1100  # a finer scan is thinned


class _View(NamedTuple):
    stamp: float
    sensor: Pose2
    """Facing along the first beam."""
    angle_step: float
    ranges: Floats
    """As far as each beam showed free space."""


class ClusterFinder:
    """`reach` is how far it looks, and `largest` the widest thing that may move, in metres."""

    def __init__(self, reach: float, largest: float) -> None:
        self._reach, self._largest = reach, largest
        self._views: deque[_View] = deque(maxlen=_REMEMBERED)

    def find(self, scan: Scan, base: Pose2) -> list[Detection]:
        """The small clusters, in the frame in which `base` is given, and which must not move."""
        layout = scan.stamp + scan.angle_min + scan.angle_step + sum(scan.mount) + sum(base)
        if not (math.isfinite(layout) and scan.angle_step and scan.ranges.ndim == 1):
            return []
        stride = len(scan.ranges) // _MOST_BEAMS + 1
        ranges, step = scan.ranges[::stride].astype(np.float64), float(scan.angle_step * stride)
        ranges[~(ranges > max(scan.range_min, 0.0))] = 0.0
        sensor = base.compose(scan.mount).compose(Pose2(heading=scan.angle_min))
        beams = np.flatnonzero((ranges > 0) & (ranges < min(self._reach, scan.range_max)))
        angles = sensor.heading + beams * step
        points = sensor[:2] + ranges[beams, None] * np.column_stack(
            [np.cos(angles), np.sin(angles)]
        )

        labels = cluster(points, _LINK)
        rows = _measure(points, labels)
        in_large = rows[labels, 2] > self._largest / 2
        is_new = self._seen_through(points, sensor, walls=ranges[beams] * abs(step) * in_large)
        if len(ranges) and not (self._views and abs(scan.stamp - self._views[-1].stamp) < _EVERY):
            self._views.append(_View(scan.stamp, sensor, step, np.minimum(ranges, scan.range_max)))
        discs = self._discs(rows, np.bincount(labels, is_new), sensor)

        # Someone who walks close by a wall is in the wall's cluster.
        rest = points[in_large & is_new]
        rows = _measure(rest, cluster(rest, _LINK))
        return discs + self._discs(rows, rows[:, 3], sensor)

    def _seen_through(self, points: Floats, sensor: Pose2, walls: Floats) -> NDArray[np.bool_]:
        """Which points lie in what was free space. `walls` is the metres of wall at each."""
        is_new = np.zeros(len(points), np.bool_)
        for view in self._views:
            x, y, turn = view.sensor.between(sensor)
            doubt = _TURN_SLACK + _TURN_ERROR * abs(turn) + _VEER * math.hypot(x, y)
            seen = view.sensor.inverse().apply(points)
            passed = _beams_passed(seen, view.angle_step, view.ranges, doubt)
            # Walls do not move, so if they seem to, the odometry has slipped since that scan.
            if walls[passed].sum() <= max(_SLIPPED * walls.sum(), self._largest):
                is_new |= passed
        return is_new

    def _discs(self, rows: Floats, new_points: NDArray[Any], sensor: Pose2) -> list[Detection]:
        """One for each cluster that is small, and more than a stray echo."""
        discs = []
        for (x, y, radius, count), new in zip(rows.tolist(), new_points.tolist(), strict=True):
            if count < 2 or radius > self._largest / 2:
                continue
            # Only the near side is seen, and the mean of a half circle's echoes is pi r / 4 short.
            away = math.atan2(y - sensor.y, x - sensor.x)
            x, y, _ = Pose2(x, y, away).compose(Pose2(math.pi / 4 * radius))
            discs.append(Detection(x, y, max(radius, _LEAST_RADIUS), new >= max(2, count / 3)))
        return discs


def compile_kernels() -> None:
    scan = Scan(stamp=0.0, ranges=np.ones(3, np.float32), angle_min=0.0, angle_step=0.1)
    finder = ClusterFinder(2.0, 1.0)
    for _ in range(2):
        finder.find(scan, Pose2())


@kernel
def cluster(points: Floats, link: float) -> NDArray[np.int64]:
    """A label from 0 up for each point, shared by those that steps of at most `link` join."""
    labels, stack = np.full(len(points), -1), np.empty(len(points), np.int64)
    count = 0
    for first in range(len(points)):
        if labels[first] >= 0:
            continue
        labels[first], stack[0], height = count, first, 1
        while height:
            height -= 1
            x, y = points[stack[height], 0], points[stack[height], 1]
            for other in range(first + 1, len(points)):
                if labels[other] >= 0:
                    continue
                if (points[other, 0] - x) ** 2 + (points[other, 1] - y) ** 2 <= link**2:
                    labels[other], stack[height] = count, other
                    height += 1
        count += 1
    return labels


@kernel
def _measure(points: Floats, labels: NDArray[np.int64]) -> Floats:
    """For each cluster: its mean's x and y, its radius, and how many points it has."""
    rows = np.zeros((labels.max() + 1 if len(labels) else 0, 4))
    for index, label in enumerate(labels):
        rows[label, 3] += 1
        for axis in range(2):
            rows[label, axis] += (points[index, axis] - rows[label, axis]) / rows[label, 3]
    for index, label in enumerate(labels):
        out = math.hypot(points[index, 0] - rows[label, 0], points[index, 1] - rows[label, 1])
        rows[label, 2] = max(rows[label, 2], out)
    return rows


@kernel
def _beams_passed(
    points: Floats, angle_step: float, ranges: Floats, doubt: float
) -> NDArray[np.bool_]:
    """For each point in a scan's frame, whether all beams within `doubt` radians went past it."""
    marks = np.zeros(len(points), np.bool_)
    per_turn = math.tau / abs(angle_step)
    is_all_round = len(ranges) > per_turn - 1.5
    for index in range(len(points)):
        distance = math.hypot(points[index, 0], points[index, 1])
        if distance < _SLACK:
            continue
        beam = (math.atan2(points[index, 1], points[index, 0]) / angle_step) % per_turn
        spread = (_SLACK / distance + doubt) / abs(angle_step)
        if spread > len(ranges):
            continue
        first, last = math.floor(beam - spread), math.ceil(beam + spread)
        if is_all_round or (first >= 0 and last < len(ranges)):
            marks[index] = True
            for other in range(first, last + 1):
                if ranges[other % len(ranges)] <= distance + _SLACK:
                    marks[index] = False
                    break
    return marks
