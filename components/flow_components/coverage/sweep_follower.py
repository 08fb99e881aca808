"""The component that keeps a robot on a path that runs close to walls."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.control.motion_limits import Twist
from flow_components.control.path_follower import PathFollower

_LOOKAHEAD_TIME = 0.25  # seconds
_TURN_FIRST, _TURNED = 0.9, 0.25  # radians
_SPARE = 0.012  # metres beyond the margin
_SWERVES = (0.0, *(side * step / 12 for step in range(1, 10) for side in (1, -1)))  # radians


class SweepFollower(PathFollower):
    """Follow a path closely, by pure pursuit with a short sight. It does not shy from walls."""

    margin: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.01
    """The least gap between the body and an obstacle (m)."""
    patience: Annotated[float, flow.Bounds(ge=0, le=3600)] = 1.0
    """How long to wait for a blocked way to clear, before the goal fails (s)."""
    lookahead: Annotated[float, flow.Bounds(ge=0.05, le=1)] = 0.12
    """How far ahead on the path it aims at rest (m)."""

    def start(self) -> None:
        super().start()
        self._is_turning = False

    def _track(
        self, path: NDArray[np.float64], remaining: float, obstacles: NDArray[np.float64]
    ) -> Twist | None:
        from flow_components.control.arcs import sweep

        limits = self._limits
        lookahead = self.lookahead + _LOOKAHEAD_TIME * self._last.speed
        is_beyond = np.hypot(path[:, 0], path[:, 1]) >= lookahead
        index = int(is_beyond.argmax()) if is_beyond.any() else len(path) - 1
        x, y = path[index].tolist()
        distance, wanted = max(math.hypot(x, y), 1e-6), math.atan2(y, x)
        # The line to the target cuts round a corner, and the pose is a little off. So it is the
        # lidar that says how near to go: with some to spare if it can, and else without.
        ways = (
            (wanted + swerve, room)
            for room in (limits.room + _SPARE, limits.room)
            for swerve in (_SWERVES if math.hypot(*path[0]) < self.radius else (0.0,))
            if sweep(obstacles, wanted + swerve, 0.0, distance, room)[0] >= distance
        )
        if (way := next(ways, None)) is None:
            return None
        bearing, room = way
        self._is_turning = abs(bearing) > (_TURNED if self._is_turning else _TURN_FIRST)
        if self._is_turning:
            return limits.turn_through(bearing)
        # An arc bulges out from the line. If that is too close, a tighter one is tried.
        for reach in (distance, distance / 2, distance / 4):
            curvature = 2 * math.sin(bearing) / reach
            if sweep(obstacles, 0.0, curvature, reach, room - _SPARE / 2)[0] >= reach:
                straight = _straight_for(path[index:], self.radius / 3)
                speed = limits.speed_to_stop_in(min(remaining, straight + distance))
                return limits.along(curvature, speed)
        return limits.turn_through(bearing)


def _straight_for(path: NDArray[np.float64], sag: float) -> float:
    """The metres before a path has left the line on which it sets off by `sag`."""
    offsets = (path - path[0]) @ np.array([1, 1j])
    if len(path) < 3 or not offsets[2]:
        return 0.0
    offsets *= abs(offsets[2]) / offsets[2]
    has_left = np.abs(offsets.imag) > sag
    return float(offsets.real[: has_left.argmax() if has_left.any() else None].max())
