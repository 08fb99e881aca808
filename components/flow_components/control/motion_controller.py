"""What the components that drive the base towards a goal have in common."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.actions import Done, Progress
from flow_components.control.motion_limits import MotionLimits, Twist
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, Velocity
from flow_components.planning.obstacles import OWN_BODY, Obstacles

_DEFAULT = MotionLimits()
_VALID_FOR, _FEEDBACK_PERIOD = 0.25, 0.5  # seconds
_STUCK_AFTER = 8.0  # seconds in which the base neither moves nor gains on its goal
_LEAST_MOVE, _LEAST_GAIN = 0.2, 0.05  # metres that count as either


class MotionController(flow.Component):
    """Serves one goal at a time, and is silent and idle in between. Subclasses write `_steer`."""

    radius: Annotated[float, flow.Bounds(ge=0.02, le=5)] = _DEFAULT.radius
    """The robot's radius (m)."""
    margin: Annotated[float, flow.Bounds(ge=0, le=1)] = _DEFAULT.margin
    """The least gap between the body and an obstacle (m)."""
    max_speed: Annotated[float, flow.Bounds(gt=0, le=10)] = _DEFAULT.max_speed
    """The top speed (m/s)."""
    max_turn_rate: Annotated[float, flow.Bounds(gt=0, le=20)] = _DEFAULT.max_turn_rate
    """The fastest turn (rad/s)."""
    acceleration: Annotated[float, flow.Bounds(gt=0, le=50)] = _DEFAULT.acceleration
    """How fast the base can change its speed (m/s²)."""
    turn_acceleration: Annotated[float, flow.Bounds(gt=0, le=200)] = _DEFAULT.turn_acceleration
    """How fast it can change its turn rate (rad/s²)."""
    period: Annotated[float, flow.Bounds(ge=0.005, le=0.2)] = 0.1
    """The time between commands (s). Each is valid for 0.25 s."""
    patience: Annotated[float, flow.Bounds(ge=0, le=3600)] = 2.0
    """How long to wait for a blocked way to clear, before the goal fails (s)."""
    stale_after: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.5
    """The age of an input at which commands stop (s)."""

    odometry = flow.Input(Odometry, keep="latest")
    """The base's pose by dead reckoning."""
    obstacles = flow.Input(Obstacles, keep="latest", optional=True)
    """What to keep clear of, in the odometry's frame, as `LocalMap` sends it."""

    command = flow.Output(Velocity)
    """Commands while there is a goal, and one to stop when it ends."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.control.arcs import compile_kernels

        compile_kernels()
        self._goal: flow.Goal[Any, Progress, Done] | None = None
        self._last = Twist()

    @property
    def _limits(self) -> MotionLimits:
        return MotionLimits(*(getattr(self, name) for name in MotionLimits._fields))

    def _steer(self, odometry: Pose2, obstacles: NDArray[np.float64]) -> tuple[Twist | None, float]:
        """The motion wanted, or None if the way is blocked, and how much of the goal remains.

        The goal is reached when nothing remains. `obstacles` are in the base's frame.
        """
        raise NotImplementedError

    def _inputs(self) -> list[flow.Input[Any]]:
        """Those that must be fresh for the base to move."""
        return [self.odometry, self.obstacles] if self.obstacles.wired else [self.odometry]

    def _pursue(self, goal: flow.Goal[Any, Progress, Done]) -> None:
        """A goal that replaces another takes over its speed and its clocks, so nothing stutters."""
        previous, self._goal = self._goal, goal
        if previous is not None:
            previous.fail("another goal replaced it")
            return
        self._clear_at = self._advanced_at = self._feedback_due = self.now
        self._advanced_to, self._least_remaining = Pose2(math.inf), math.inf
        self._tick()

    def _tick(self) -> None:
        goal = self._goal
        if goal is not None and goal.is_active:
            self._serve(goal)
        if goal is not None and goal.is_active:
            self.after(self.period, self._tick)
        else:
            self._goal = None
            self._halt()

    def _serve(self, goal: flow.Goal[Any, Progress, Done]) -> None:
        is_overdue = self.now - self._advanced_at > _STUCK_AFTER
        stale = next((port for port in self._inputs() if not self._is_fresh(port.latest)), None)
        if stale is not None or self.odometry.latest is None:
            self._halt()
            self._clear_at = self.now
            if is_overdue and stale is not None:
                goal.fail(f"nothing fresh arrives on {stale.name}, so the robot stands still")
            return
        base, seen = self.odometry.latest.pose, self.obstacles.latest
        obstacles = np.empty((0, 2)) if seen is None else base.inverse().apply(seen.points)
        obstacles = obstacles[np.hypot(*obstacles.T) > OWN_BODY * self.radius]
        wanted, remaining = self._steer(base, obstacles)
        if remaining <= 0:
            goal.succeed(Done(stamp=self.now))
            return
        if wanted is None:
            self._send(Twist())
            if self.now - self._clear_at >= self.patience:
                goal.fail("an obstacle blocks the way")
            self._advanced_at += self.period  # waiting is not being stuck
            return
        self._clear_at = self.now
        if (
            math.dist(base[:2], self._advanced_to[:2]) > _LEAST_MOVE
            or remaining < self._least_remaining - _LEAST_GAIN
        ):
            self._advanced_at, self._advanced_to, self._least_remaining = self.now, base, remaining
        elif is_overdue:
            goal.fail(f"the robot has made no progress for {_STUCK_AFTER:g} s")
            return
        self._send(self._limits.ramp(self._last, wanted, self.period))
        if self.now >= self._feedback_due:
            self._feedback_due = self.now + _FEEDBACK_PERIOD
            goal.feedback(Progress(stamp=self.now, remaining=remaining))

    def _is_fresh(self, message: flow.Message | None) -> bool:
        if message is None or not self.now - message.stamp <= self.stale_after:
            return False
        return math.isfinite(sum(getattr(message, "pose", ())))

    def _halt(self) -> None:
        if any(self._last):
            self._send(Twist())

    def _send(self, twist: Twist) -> None:
        self._last = speed, turn_rate = Twist(*map(float, twist))
        self.command.send(
            Velocity(
                stamp=self.now, speed=speed, turn_rate=turn_rate, valid_until=self.now + _VALID_FOR
            )
        )
