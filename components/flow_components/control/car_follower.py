"""The component that drives a car along a path."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.actions import Done, Progress
from flow_components.control.car_tracking import Steering, Stretch, split_at_cusps
from flow_components.control.motion_limits import Twist
from flow_components.control.pose_controller import PoseController
from flow_components.geometry import Pose2
from flow_components.messages import Path

_AT_THE_END = 0.008  # metres
_HELD_UP = 1.5  # seconds within `tolerance` of an end, which the guard may keep it from
_CRAWL = 0.04  # metres a second
_CORNERING = 0.5  # the share of the top speed that is lost at full lock
_SETTLING = 0.7  # turning radii, in which an error should fall to a third
_PREVIEW = 0.25  # seconds, about twice the delay of the steering
_ASTRAY = 0.6  # radians off the path's heading, at which the goal fails


class _AstrayError(Exception):
    def __init__(self, what: str, error: Pose2) -> None:
        metres = math.hypot(error.x, error.y)
        super().__init__(f"the car {what} by {metres:.2f} m and {abs(error.heading):.2f} rad")


class CarFollower(PoseController):
    """Steer a car along a path, forward and in reverse, stopping at each change of direction."""

    wheelbase: Annotated[float, flow.Bounds(ge=1e-3, le=100)] = 0.2
    """The distance between the front and rear axles (m)."""
    max_steering: Annotated[float, flow.Bounds(ge=0.05, le=1.4)] = 0.6
    """The steering's lock to either side (rad)."""
    reverse_speed: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.25
    """The top speed in reverse (m/s)."""
    max_error: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.3
    """How far from the path the car may be, before the goal fails (m)."""

    follow = flow.Action(Path, Progress, Done)
    """Follow a path whose headings are the way that the car faces. Sent again, it is resumed."""

    def start(self) -> None:
        super().start()
        self._path = np.empty((0, 3))
        self._stretches: list[Stretch] = []
        self._reached, self._near_end_since = 0.0, math.inf

    @flow.on(follow)
    def accept(self, goal: flow.Goal[Path, Progress, Done]) -> None:
        poses = goal.request.poses
        # Near a cusp a path passes itself, so the pose alone would not tell how far the car is.
        if not (self._stretches and np.array_equal(poses, self._path)):
            try:
                self._stretches = split_at_cusps(poses)
            except ValueError as error:
                goal.fail(str(error))
                return
            self._path, self._reached, self._near_end_since = poses, 0.0, math.inf
            # A path that only makes up a few millimetres is all manoeuvre, and not worth driving.
            is_short = sum(stretch.length for stretch in self._stretches) < 2 / self._tightest
            if is_short and self.pose.latest and self._is_at_goal(self.pose.latest.pose):
                self._stretches = []
        self._pursue(goal)

    @property
    def _tightest(self) -> float:
        return math.tan(self.max_steering) / self.wheelbase

    def _serve(self, goal: flow.Goal[Any, Progress, Done]) -> None:
        try:
            super()._serve(goal)
        except _AstrayError as error:
            self._stretches = []
            goal.fail(str(error))

    def _steer(self, odometry: Pose2, obstacles: NDArray[np.float64]) -> tuple[Twist | None, float]:
        from flow_components.control.arcs import sweep

        assert self.pose.latest is not None
        base, limits = self.pose.latest.pose, self._limits
        self._advance(base)
        if not self._stretches:
            if not self._is_at_goal(base):
                raise _AstrayError("has missed the goal", base.between(Pose2(*self._path[-1])))
            return Twist(), 0.0
        stretch, reached = self._stretches[0], self._reached
        error = stretch.pose_at(reached).between(base)
        if math.hypot(error.x, error.y) > self.max_error or abs(error.heading) > _ASTRAY:
            raise _AstrayError("is off its path", error)

        tightest = self._tightest
        preview = max(_PREVIEW * abs(self._last.speed), 0.02)
        settling = max(_SETTLING / tightest, 2 * preview)
        planned = stretch.curvature(reached, preview)
        curvature = Steering(tightest, settling).curvature(error, planned, stretch.gear)

        left = stretch.length - reached
        remaining = left + sum(later.length for later in self._stretches[1:])
        length = min(left, limits.braking_distance)
        bearing = 0.0 if stretch.gear > 0 else math.pi
        free, _ = sweep(obstacles, bearing, stretch.gear * curvature, length, limits.room)
        if free < min(length, limits.radius / 4):
            return None, remaining
        coming = max(abs(curvature), abs(stretch.curvature(reached, limits.braking_distance)))
        speed = min(
            limits.max_speed * (1 - _CORNERING * min(coming / tightest, 1.0)),
            self.reverse_speed if stretch.gear < 0 else math.inf,
            max(limits.speed_to_stop_in(left if free >= length else free), _CRAWL),
        )
        return limits.along(curvature, stretch.gear * speed), remaining

    def _advance(self, base: Pose2) -> None:
        while self._stretches:
            self._reached = self._stretches[0].locate(base, self._reached)
            left = self._stretches[0].length - self._reached
            if left <= self.tolerance:
                self._near_end_since = min(self._near_end_since, self.now)
            if left > _AT_THE_END and self.now - self._near_end_since < _HELD_UP:
                return
            del self._stretches[0]
            self._reached, self._near_end_since = 0.0, math.inf

    def _is_at_goal(self, base: Pose2) -> bool:
        x, y, turn = base.between(Pose2(*self._path[-1].tolist()))
        return math.hypot(x, y) <= self.tolerance and abs(turn) <= self.heading_tolerance
