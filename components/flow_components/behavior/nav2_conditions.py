"""Nav2's conditions on goals, time, distance and error codes."""

import math
from typing import ClassVar

from flow_components.behavior.nav2_actions import (
    CONTROLLER_ERROR,
    PLANNER_ERROR,
    PLANNER_THROUGH_POSES_ERROR,
)
from flow_components.behavior.nav2_controls import FRAMES
from flow_components.behavior.ports import InputPort
from flow_components.behavior.tickable import IDLE, Leaf
from flow_components.behavior.values import not_negative, poses, text, whole
from flow_components.geometry import Pose2


class Watching(Leaf):
    """A condition that compares with how things stood when its branch was entered."""

    _last_tick = -1

    def is_fresh(self) -> bool:
        # A reactive parent makes it idle at every tick, which is no fresh start.
        is_fresh = self._node.status is IDLE and self._last_tick < self._node.tree.ticks - 1
        self._last_tick = self._node.tree.ticks
        return is_fresh


class GlobalUpdatedGoal(Watching):
    """Succeeds the first time, and whenever the goal is not what it last saw."""

    goal = InputPort(Pose2, None)
    goals = InputPort(poses, None)
    _seen: object = None

    def tick(self) -> bool:
        root = self._node.blackboard.root
        before, self._seen = self._seen, (self.goal or root["goal"], self.goals or root["goals"])
        return self._seen != before


class GoalUpdated(GlobalUpdatedGoal):
    """Succeeds when the goal changes while its branch is running."""

    def tick(self) -> bool:
        is_fresh = self.is_fresh()
        return super().tick() and not is_fresh


class TimeExpired(Watching):
    """Succeeds once every so many seconds."""

    seconds = InputPort(not_negative, 1.0)
    _since = 0.0

    def tick(self) -> bool:
        is_fresh = self.is_fresh()
        has_expired = not is_fresh and self.has_passed(self._since + self.seconds)
        if is_fresh or has_expired:
            self._since = self.now
        return has_expired


class PathExpiringTimer(Leaf):
    """Succeeds when the path has stayed the same for so many seconds."""

    seconds = InputPort(not_negative, 1.0)
    path = InputPort(object, None)
    _seen: object = ()

    def tick(self) -> bool:
        if self.path is not self._seen:
            self._seen, self._since = self.path, self.now
        elif self.has_passed(self._since + self.seconds):
            self._since = self.now
            return True
        return False


class DistanceTraveled(Watching):
    """Succeeds once every so many metres."""

    needs = ("pose",)
    _ignored = FRAMES
    distance = InputPort(not_negative, 1.0)
    _from = Pose2()

    def tick(self) -> bool:
        here, is_fresh = self.component.pose.latest.pose, self.is_fresh()
        is_far = not is_fresh and math.dist(here[:2], self._from[:2]) >= self.distance
        if is_fresh or is_far:
            self._from = here
        return is_far


class GoalReached(Leaf):
    needs = ("pose",)
    _ignored = FRAMES
    goal = InputPort(Pose2)
    tolerance = InputPort(not_negative, 0.25)

    def tick(self) -> bool:
        return math.dist(self.component.pose.latest.pose[:2], self.goal[:2]) <= self.tolerance


class ArePosesNear(Leaf):
    _ignored = FRAMES
    ref_pose = InputPort(Pose2)
    target_pose = InputPort(Pose2)
    tolerance = InputPort(not_negative, 0.5)

    def tick(self) -> bool:
        return math.dist(self.ref_pose[:2], self.target_pose[:2]) <= self.tolerance


class InitialPoseReceived(Leaf):
    needs = ("pose",)
    _ignored = ("initial_pose_received",)

    def tick(self) -> bool:
        return self.component.pose.latest is not None


def _codes(value: object) -> tuple[int, ...]:
    return tuple(whole(code) for code in text(value).replace(",", ";").split(";"))


class AreErrorCodesPresent(Leaf):
    error_code = InputPort(int, None)
    error_codes_to_check = InputPort(_codes, None)
    usual: ClassVar[tuple[int, ...]] = ()

    def tick(self) -> bool:
        return self.error_code in (self.error_codes_to_check or self.usual)


class WouldAControllerRecoveryHelp(AreErrorCodesPresent):
    usual = (CONTROLLER_ERROR,)


class WouldAPlannerRecoveryHelp(AreErrorCodesPresent):
    usual = (PLANNER_ERROR, PLANNER_THROUGH_POSES_ERROR)
