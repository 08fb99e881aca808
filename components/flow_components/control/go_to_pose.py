"""Drive to a pose with no plan, by the polar control law of Siegwart and Nourbakhsh."""

import math

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.actions import Destination, Done, Progress
from flow_components.control.motion_limits import MotionLimits, Twist
from flow_components.control.pose_controller import PoseController
from flow_components.geometry import Pose2, wrap_angle

# As shares of the gain on distance. Stable, with no change of direction on the way, because
# BEARING + 5/3 HEADING - 2/pi > 0.
_BEARING_GAIN = 8 / 3
_HEADING_GAIN = -1 / 2
_TURN_FIRST = 1.2  # radians


def steer_to_pose(goal: Pose2, limits: MotionLimits) -> Twist:
    """The motion towards `goal`, which is in the base's frame."""
    distance, bearing = math.hypot(goal.x, goal.y), math.atan2(goal.y, goal.x)
    if abs(bearing) > _TURN_FIRST or not distance:
        return limits.turn_through(bearing)
    arrival = wrap_angle(goal.heading - bearing)
    # The law as a curvature, so that the way is the same at any speed.
    curvature = (_BEARING_GAIN * bearing + _HEADING_GAIN * arrival) / distance
    return limits.along(curvature, limits.speed_to_stop_in(distance))


class GoToPose(PoseController):
    """Drive to a pose in open space on a smooth curve. It stops for obstacles, and avoids none."""

    go = flow.Action(Destination, Progress, Done)
    """Go to a pose on the map, by way of any others."""

    @flow.on(go)
    def accept(self, goal: flow.Goal[Destination, Progress, Done]) -> None:
        stops = [*goal.request.via, goal.request.pose]
        if not np.isfinite(stops).all():
            goal.fail("the destination is not finite")
            return
        self._stops = stops
        self._pursue(goal)

    def _steer(self, odometry: Pose2, obstacles: NDArray[np.float64]) -> tuple[Twist | None, float]:
        from flow_components.control.arcs import safe_speed

        assert self.pose.latest is not None
        base, stops, limits = self.pose.latest.pose, self._stops, self._limits
        while len(stops) > 1 and math.dist(base[:2], stops[0][:2]) <= self.tolerance:
            del stops[0]
        if len(stops) == 1 and (end := self._finish(stops[0])):
            return end
        places = [pose[:2] for pose in (base, *stops)]
        legs = list(map(math.dist, places, places[1:]))
        twist = steer_to_pose(base.between(stops[0]), limits)
        if twist.speed:
            curvature = twist.turn_rate / twist.speed
            if (safe := safe_speed(obstacles, 0.0, curvature, legs[0], limits)) is None:
                return None, sum(legs)
            twist = limits.along(curvature, min(twist.speed, safe))
        return twist, sum(legs)
