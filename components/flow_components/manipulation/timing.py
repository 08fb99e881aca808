"""Times for a path of joint positions, within limits of speed and acceleration."""

from itertools import pairwise
from math import ceil, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from flow_components.arrays import Floats

_PERIOD = 0.02  # seconds between the rows of a trajectory, at most
_PROBES = 200


def time_curve(path: Floats, speeds: Floats, accelerations: Floats) -> tuple[Floats, Floats]:
    """Times and positions along a spline through evenly spaced rows, from rest to rest.

    Progress is the quintic of least jerk (Flash and Hogan), as quick as the limits allow.
    """
    if not np.ptp(path, axis=0).any():
        return np.zeros(1), path[:1]
    curve = CubicSpline(np.linspace(0, 1, len(path)), path)

    def sampled(count: int) -> Floats:
        t = np.linspace(0, 1, count + 1)
        return np.asarray(curve(t**3 * (10 - 15 * t + 6 * t**2)), np.float64)

    # Stretching a motion of one second divides its speeds once, and its accelerations twice.
    probes = sampled(_PROBES)
    too_fast = (np.abs(np.diff(probes, axis=0)) * _PROBES / speeds).max()
    too_hard = (np.abs(np.diff(probes, 2, axis=0)) * _PROBES**2 / accelerations).max()
    seconds = 1.001 * max(too_fast, sqrt(too_hard))
    count = ceil(seconds / _PERIOD)
    return np.linspace(0, seconds, count + 1), sampled(count)


def time_path(
    path: ArrayLike, speeds: ArrayLike, accelerations: ArrayLike
) -> tuple[Floats, Floats]:
    """Times and positions along straight lines between rows, with a stop at each corner.

    `speeds` and `accelerations` are the limits: one number, or one for each joint.
    """
    path, speeds, accelerations = (np.asarray(x, np.float64) for x in (path, speeds, accelerations))
    if not (path.ndim == 2 and path.size and np.isfinite(path).all()):
        raise ValueError("a path is one or more rows of finite positions")
    if not all(((limits > 0) & (limits < np.inf)).all() for limits in (speeds, accelerations)):
        raise ValueError("speeds and accelerations must be finite, and above 0")
    times, positions = np.zeros(1), path[:1]
    for ends in pairwise(path):
        more_times, more_positions = time_curve(np.array(ends), speeds, accelerations)
        times = np.concatenate([times, times[-1] + more_times[1:]])
        positions = np.vstack([positions, more_positions[1:]])
    return times, positions
