"""What a lidar saw, as points that know which way their surface faces.

A cloud is an array with a row `x y nx ny` for each point. The unit normal faces the sensor, so the
two sides of a thin wall are told apart. It is zero where a point has no neighbours in line.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.messages import Scan

REACH = 0.3
"""Metres: how far from a point its surface is looked for."""
LEVER = 3.0
"""Metres to a typical wall, by which a turn is weighed against a shift."""
_PATCH = 0.12  # metres each way, over which a normal is fitted
_SPACING = 0.025  # metres; closer points would only let the nearest wall outvote the rest
_MERGED = 0.07  # metres within which a submap's points become one
_ALIKE = 0.7  # the cosine between their normals, for that
_IN_LINE = 0.015  # metres RMS from a line, for three sparse points to make a surface
_UNEVEN = 2.5  # the most by which one of their two gaps may be a multiple of the other


class Submap(NamedTuple):
    """Clouds merged in one frame, and sorted into square buckets of side `REACH`."""

    points: Floats
    """Rows of `x y nx ny count`."""
    starts: NDArray[np.int32]
    """Where each bucket's points begin, row by row."""
    left: float
    bottom: float
    columns: int
    rows: int


def scan_cloud(scan: Scan, max_range: float) -> Floats:
    """The scan's echoes within `max_range` metres, in the base's frame."""
    offset = math.hypot(scan.mount.x, scan.mount.y)
    if not (
        offset < max_range and math.isfinite(scan.angle_min + scan.angle_step + sum(scan.mount))
    ):
        return np.zeros((0, 4))
    ranges = scan.ranges.astype(np.float64)
    beams = np.flatnonzero(
        (ranges > 0) & (ranges >= scan.range_min) & (ranges <= min(scan.range_max, max_range))
    )
    angles = scan.angle_min + scan.angle_step * beams
    cloud = _with_normals(ranges[beams] * np.cos(angles), ranges[beams] * np.sin(angles))
    return moved(cloud, scan.mount)


def moved(cloud: Floats, pose: Iterable[float]) -> Floats:
    """A cloud that is given in the frame of `pose`, in the frame that `pose` is in."""
    return _moved(cloud, *map(float, pose))


def build_submap(clouds: Iterable[Floats]) -> Submap:
    return Submap(*_merge(np.concatenate(list(clouds))))


@kernel
def thinned(points: Floats, spacing: float) -> Floats:
    """The `x y` of the first point in each square of side `spacing`."""
    taken: set[int] = set()
    kept = np.empty((len(points), 2))
    for point in points:
        square = math.floor(point[0] / spacing) * 2**32 + math.floor(point[1] / spacing)
        if square not in taken:
            kept[len(taken)] = point[:2]
            taken.add(square)
    return kept[: len(taken)]


def as_pose(row: Floats) -> Pose2:
    return Pose2(*row.tolist())


@kernel
def _moved(cloud: Floats, x: float, y: float, heading: float) -> Floats:
    c, s = math.cos(heading), math.sin(heading)
    result = np.empty((len(cloud), 4))
    for i in range(len(cloud)):
        result[i, 0] = x + c * cloud[i, 0] - s * cloud[i, 1]
        result[i, 1] = y + s * cloud[i, 0] + c * cloud[i, 1]
        result[i, 2] = c * cloud[i, 2] - s * cloud[i, 3]
        result[i, 3] = s * cloud[i, 2] + c * cloud[i, 3]
    return result


@kernel
def _fit_line(xs: Floats, ys: Floats, first: int, last: int) -> tuple[float, float]:
    """The direction of the line through these points, and their RMS distance from it."""
    count = last - first + 1
    sx = sy = xx = xy = yy = 0.0
    for i in range(first, last + 1):
        x, y = xs[i] - xs[first], ys[i] - ys[first]
        sx, sy, xx, xy, yy = sx + x, sy + y, xx + x * x, xy + x * y, yy + y * y
    xx, xy, yy = xx - sx * sx / count, xy - sx * sy / count, yy - sy * sy / count
    across = (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2
    return math.atan2(2 * xy, xx - yy) / 2, math.sqrt(max(across, 0.0) / count)


@kernel
def _with_normals(xs: Floats, ys: Floats) -> Floats:
    """The cloud of a scan's echoes, which are in the order of the beams."""
    cloud = np.zeros((len(xs), 4))
    count = 0
    for i in range(len(xs)):
        x, y = xs[i], ys[i]
        if count and math.hypot(x - cloud[count - 1, 0], y - cloud[count - 1, 1]) < _SPACING:
            continue
        first = last = i
        while first > 0 and (xs[first - 1] - x) ** 2 + (ys[first - 1] - y) ** 2 < _PATCH**2:
            first -= 1
        while last < len(xs) - 1 and (xs[last + 1] - x) ** 2 + (ys[last + 1] - y) ** 2 < _PATCH**2:
            last += 1
        direction, found = 0.0, last - first >= 2
        if found:
            direction = _fit_line(xs, ys, first, last)[0]
        else:
            # Far away or at a slant the points are sparse, and any three in line make a surface.
            least = _IN_LINE
            for first in range(max(i - 2, 0), min(i + 1, len(xs) - 2)):
                before = math.hypot(xs[first + 1] - xs[first], ys[first + 1] - ys[first])
                after = math.hypot(xs[first + 2] - xs[first + 1], ys[first + 2] - ys[first + 1])
                along, error = _fit_line(xs, ys, first, first + 2)
                if error < least and max(before, after) < _UNEVEN * min(before, after):
                    direction, least, found = along, error, True
        cloud[count, 0], cloud[count, 1] = x, y
        if found:
            nx, ny = -math.sin(direction), math.cos(direction)
            facing = -1.0 if nx * x + ny * y > 0 else 1.0
            cloud[count, 2], cloud[count, 3] = facing * nx, facing * ny
        count += 1
    return cloud[:count]


@kernel
def _merge(cloud: Floats) -> tuple[Floats, NDArray[np.int32], float, float, int, int]:
    """The fields of a `Submap`. Near points that face the same way are averaged."""
    if not len(cloud):
        return np.zeros((0, 5)), np.zeros(1, np.int32), 0.0, 0.0, 0, 0
    # Two empty buckets all round spare a search from checking each neighbour's bounds.
    left, bottom = cloud[:, 0].min() - 2.5 * REACH, cloud[:, 1].min() - 2.5 * REACH
    columns = int((cloud[:, 0].max() - left) / REACH) + 3
    rows = int((cloud[:, 1].max() - bottom) / REACH) + 3
    # Each bucket's points, as a linked list.
    heads = np.full(rows * columns, -1, np.int32)
    following = np.empty(len(cloud), np.int32)
    for i in range(len(cloud) - 1, -1, -1):
        bucket = int((cloud[i, 1] - bottom) / REACH) * columns + int((cloud[i, 0] - left) / REACH)
        following[i], heads[bucket] = heads[bucket], i

    points = np.zeros((len(cloud), 5))
    starts = np.zeros(rows * columns + 1, np.int32)
    count = 0
    for bucket in range(rows * columns):
        i = heads[bucket]
        while i >= 0:
            x, y, nx, ny = cloud[i, 0], cloud[i, 1], cloud[i, 2], cloud[i, 3]
            into = count
            for j in range(starts[bucket], count):
                mx, my = points[j, 2], points[j, 3]
                alike = nx * mx + ny * my > _ALIKE or not (nx or ny or mx or my)
                if alike and (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2 < _MERGED**2:
                    into = j
                    break
            count = max(count, into + 1)
            points[into, 4] += 1
            for k in range(4):
                points[into, k] += (cloud[i, k] - points[into, k]) / points[into, 4]
            i = following[i]
        starts[bucket + 1] = count
    for j in range(count):
        length = math.hypot(points[j, 2], points[j, 3])
        if length > 0:
            points[j, 2] /= length
            points[j, 3] /= length
    return points[:count], starts, left, bottom, columns, rows
