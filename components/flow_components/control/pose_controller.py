"""What the components that drive the base to a pose on the map have in common."""

import math
from typing import Annotated, Any

import flow
from flow_components.control.motion_controller import MotionController
from flow_components.control.motion_limits import Twist
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate


class PoseController(MotionController):
    """Drives to a pose on the map: first to its place, and then round to its heading."""

    tolerance: Annotated[float, flow.Bounds(ge=0.01, le=10)] = 0.06
    """How near the goal is near enough (m)."""
    heading_tolerance: Annotated[float, flow.Bounds(ge=0.01)] = 0.08
    """The same for its heading (rad). Above pi, any heading will do."""

    pose = flow.Input(PoseEstimate, keep="latest")
    """The base's pose on the map, as often as odometry."""

    def start(self) -> None:
        super().start()
        self._has_arrived = False

    def _inputs(self) -> list[flow.Input[Any]]:
        return [self.pose, *super()._inputs()]

    def _finish(self, goal: Pose2) -> tuple[Twist, float] | None:
        """The last turn and what remains of it, or None until the base is at `goal`'s place."""
        assert self.pose.latest is not None
        x, y, turn = self.pose.latest.pose.between(goal)
        # The estimate wanders during the turn, which must not send the robot off again.
        self._has_arrived = math.hypot(x, y) <= self.tolerance * (2 if self._has_arrived else 1)
        if not self._has_arrived:
            return None
        if abs(turn) <= self.heading_tolerance:
            self._has_arrived = False
            return Twist(), 0.0
        return self._limits.turn_through(turn), abs(turn) * self.radius
