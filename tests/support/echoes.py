"""Scans with one echo, for the components that keep obstacles."""

import math

import numpy as np

from flow_components.messages import Odometry, PoseEstimate, Scan
from flow_components.planning.local_map import LocalMap


def scan_of(stamp, ahead, rest=math.inf, **fields):
    """An echo straight ahead, of 360 beams."""
    ranges = np.array([ahead] + [rest] * 359, np.float32)
    return Scan(stamp=stamp, ranges=ranges, angle_min=0.0, angle_step=math.tau / 360, **fields)


def look(node, base, ahead, times=1, **fields):
    for _ in range(times):
        node.advance(0.1)
        if isinstance(node.component, LocalMap):
            node.feed("odometry", Odometry(stamp=node.now, pose=base))
        else:
            node.feed("pose", PoseEstimate(stamp=node.now, pose=base))
        node.feed("scan", scan_of(node.now, ahead, **fields))


def seen(node):
    return node.sent("obstacles")[-1].points
