"""How near a robot would come to obstacles along an arc. All is in the base's frame."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.control.motion_limits import MotionLimits
from flow_components.kernel import kernel

_STEP = 0.02  # metres


@kernel
def sweep(
    obstacles: NDArray[np.float64], bearing: float, curvature: float, length: float, room: float
) -> tuple[float, float]:
    """How far the centre can go along an arc that sets off at `bearing`, and its least clearance.

    The way ends where an obstacle is nearer than `room`. A robot that is already so near to one may
    still move, if that brings it no nearer.
    """
    # Whatever is further than this from the start is at least twice `room` from the arc.
    reach = (length + 2 * room) ** 2
    near = np.empty_like(obstacles)
    count, limit = 0, room**2
    for index in range(len(obstacles)):
        x, y = obstacles[index, 0], obstacles[index, 1]
        if x * x + y * y < reach:
            near[count, 0], near[count, 1] = x, y
            count, limit = count + 1, min(limit, x * x + y * y)
    steps = max(math.ceil(length / _STEP), 1)
    stride, x, y, least = length / steps, 0.0, 0.0, (2 * room) ** 2
    for step in range(steps):
        direction = bearing + curvature * stride * (step + 0.5)
        x, y = x + stride * math.cos(direction), y + stride * math.sin(direction)
        for index in range(count):
            least = min(least, (near[index, 0] - x) ** 2 + (near[index, 1] - y) ** 2)
        if least < limit:
            return step * stride, math.sqrt(least)
    return length, math.sqrt(least)


def safe_speed(
    obstacles: NDArray[np.float64],
    bearing: float,
    curvature: float,
    remaining: float,
    limits: MotionLimits,
) -> float | None:
    """The speed that can stop in what is free of `remaining` metres of arc, or None if blocked."""
    length = min(remaining, limits.braking_distance + limits.radius)
    free, _ = sweep(obstacles, bearing, curvature, length, limits.room)
    return None if free < min(length, limits.radius / 3) else limits.speed_to_stop_in(free)


def compile_kernels() -> None:
    sweep(np.zeros((0, 2)), 0.0, 0.0, 1.0, 1.0)
