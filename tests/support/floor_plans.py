"""Buildings of straight walls, and exact scans and drives in them, for the SLAM tests."""

import math
from itertools import accumulate, pairwise

import numpy as np

from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import Scan


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return list(pairwise(corners))


ROOM = np.array(box(-4, -3, 6, 4) + box(2, 2, 3, 3) + box(-3, -2, -2.5, -0.5) + box(4, -3, 4.4, -1))
CORRIDOR = np.array(box(-500, -1, 500, 1))
RING_PATH = [(0, 0), (16, 0), (16, 10), (0, 10), (0, 0), (8, 0)]


def ring():
    """A corridor round a block, with cupboards at uneven places."""
    walls = box(-1.5, -1.5, 17.5, 11.5) + box(1.5, 1.5, 14.5, 8.5)
    for x in (0.7, 3.9, 5.6, 9.8, 13.1):
        walls += box(x, -1.5, x + 0.6, -0.9) + box(15 - x, 10.8, 15.9 - x, 11.5)
    for y in (2.2, 6.9):
        walls += box(-1.5, y, -0.8, y + 0.5) + box(16.9, y + 1, 17.5, y + 1.8)
    return np.array(walls)


def scan_at(walls, pose, rng, *, stamp=0.0, reach=12.0, turn=0.0, mount=None):
    """360 beams with 1 cm of noise. The base turns by `turn` from the first to the last."""
    mount = mount or Pose2()
    sensor = pose.compose(mount)
    angles = sensor.heading + np.radians(np.arange(360) - 180) + turn * (np.arange(360) / 360 - 0.5)
    rays = np.exp(1j * angles)[:, None]
    starts, ends = (walls @ [1, 1j] - complex(sensor.x, sensor.y)).T
    with np.errstate(divide="ignore", invalid="ignore"):
        cross = (rays.conj() * (ends - starts)).imag
        metres = (starts.conj() * (ends - starts)).imag / cross
        share = (starts.conj() * rays).imag / cross
    hits = (metres > 0) & (metres < reach) & (share >= 0) & (share <= 1)
    ranges = np.where(hits, metres, np.inf).min(axis=1) + rng.normal(0, 0.01, 360)
    return Scan(
        stamp=stamp,
        ranges=ranges.astype(np.float32),
        angle_min=-math.pi,
        angle_step=math.radians(1),
        range_max=reach,
        mount=mount,
    )


def path_through(corners, metres=0.15, radians=0.12):
    """Poses that go straight to each corner, and turn on the spot there."""
    path = [Pose2(*map(float, corners[0]))]
    for x, y in corners[1:]:
        here = path[-1]
        facing = here._replace(heading=math.atan2(y - here.y, x - here.x))
        turns = math.ceil(abs(wrap_angle(facing.heading - here.heading)) / radians)
        path += [here.interpolate(facing, (i + 1) / turns) for i in range(turns)]
        steps = math.ceil(math.dist(here[:2], (x, y)) / metres)
        there = Pose2(x, y, facing.heading)
        path += [facing.interpolate(there, (i + 1) / steps) for i in range(steps)]
    return path


def odometry_along(path, spoil=lambda index, step: step):
    steps = [spoil(index, a.between(b)) for index, (a, b) in enumerate(pairwise(path))]
    return list(accumulate(steps, Pose2.compose, initial=path[0]))


def drifting(index, step):
    return Pose2(1.03 * step.x, step.y, 0.95 * step.heading + 0.02 * step.x)


def worst_error(poses, path):
    return np.hypot(*(np.array(poses)[:, :2] - np.array(path)[:, :2]).T).max()


def farthest_from_a_wall(grid, walls):
    """Metres, among a map's occupied cells. The walls must lie along the axes."""
    centres = (np.argwhere(grid.cells > 65)[:, ::-1] + 0.5) * grid.resolution
    cells = grid.origin.apply(centres)[:, None]
    nearest = cells.clip(walls.min(axis=1), walls.max(axis=1))
    return np.linalg.norm(cells - nearest, axis=2).min(axis=1).max()


def drifted_ring():
    """Keyframes round the ring: the true poses, and those of a tracker whose heading creeps."""
    path = path_through(RING_PATH, metres=0.4, radians=0.35)
    return path, odometry_along(path, lambda _, step: step._replace(heading=step.heading + 0.0008))
