"""The short moves that get a robot out of trouble. They need no map."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.actions import Done, Progress, Straight, Turn
from flow_components.control.motion_controller import MotionController
from flow_components.control.motion_limits import Twist
from flow_components.geometry import Pose2, wrap_angle

_ANGLE_TOLERANCE = 0.03  # radians
_DISTANCE_TOLERANCE = 0.01  # metres
_HEADING_GAIN = 2.0  # per second


class Manoeuvres(MotionController):
    """Turn on the spot or drive straight, by odometry, unless an obstacle is in the way."""

    turn = flow.Action(Turn, Progress, Done)
    """Turn through an angle of any size. It is blocked while an obstacle is within `radius`."""
    straight = flow.Action(Straight, Progress, Done)
    """Drive forward or back up, holding the heading."""

    @flow.on(turn)
    def accept_turn(self, goal: flow.Goal[Turn, Progress, Done]) -> None:
        if math.isfinite(goal.request.angle):
            self._begin(goal)
        else:
            goal.fail(f"cannot turn by {goal.request.angle} rad")

    @flow.on(straight)
    def accept_straight(self, goal: flow.Goal[Straight, Progress, Done]) -> None:
        distance, speed = goal.request.distance, goal.request.speed
        if math.isfinite(distance) and abs(speed) > 0:
            self._begin(goal)
        else:
            goal.fail(f"cannot drive {distance} m at {speed} m/s")

    def _begin(self, goal: flow.Goal[Any, Progress, Done]) -> None:
        self._request: Turn | Straight = goal.request
        self._began_at: Pose2 | None = None
        self._turned = 0.0
        self._advanced_at, self._least_remaining = self.now, math.inf
        self._pursue(goal)

    def _steer(self, odometry: Pose2, obstacles: NDArray[np.float64]) -> tuple[Twist | None, float]:
        from flow_components.control.arcs import safe_speed

        self._began_at = self._began_at or odometry
        moved, request, limits = self._began_at.between(odometry), self._request, self._limits
        if isinstance(request, Turn):
            self._turned += wrap_angle(moved.heading - self._turned)
            left = request.angle - self._turned
            is_touching = (np.hypot(obstacles[:, 0], obstacles[:, 1]) < limits.radius).any()
            remaining = abs(left) if abs(left) > _ANGLE_TOLERANCE else 0.0
            return None if is_touching else limits.turn_through(left), remaining
        direction = math.copysign(1.0, request.distance)
        remaining = direction * (request.distance - moved.x)
        if remaining <= _DISTANCE_TOLERANCE:
            return Twist(), 0.0
        safe = safe_speed(obstacles, 0.0 if direction > 0 else math.pi, 0.0, remaining, limits)
        if safe is None:
            return None, remaining
        speed = min(abs(request.speed), safe)
        return Twist(direction * speed, -_HEADING_GAIN * moved.heading), remaining
