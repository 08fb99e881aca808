"""Nav2's control nodes and decorators."""

import math

from flow_components.behavior.node import Control, Decorator
from flow_components.behavior.ports import InputPort, OutputPort
from flow_components.behavior.tickable import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Status
from flow_components.behavior.values import count, not_negative, positive
from flow_components.geometry import Pose2

FRAMES = ("global_frame", "robot_base_frame", "robot_frame", "transform_tolerance")


class PipelineSequence(Control):
    """A sequence that keeps ticking the children before the one that it has reached."""

    def begin(self) -> None:
        self._reached = 0

    def tick(self) -> Status:
        result: Status = SKIPPED
        for index, child in enumerate(self.children):
            status = child.execute()
            if status is FAILURE:
                return self.conclude(status, child)
            if status is RUNNING and index >= self._reached:
                self._reached = index
                return status
            if status is not SKIPPED:
                result = SUCCESS
        return self.conclude(result)


class NonblockingSequence(Control):
    """Ticks every child at every tick, until one fails or all succeed."""

    def tick(self) -> Status:
        for child in self.children:
            if child.execute() is FAILURE:
                return self.conclude(FAILURE, child)
        is_running = any(child.status is RUNNING for child in self.children)
        return RUNNING if is_running else self.conclude(SUCCESS)


class RecoveryNode(Control):
    """When its first child fails, it runs the second and tries again.

    Its reason for failing is the first child's, since that is what the user wanted done.
    """

    arity = (2, 2)
    number_of_retries = InputPort(count, 1.0)

    def begin(self) -> None:
        self._retries = self.number_of_retries
        self._is_recovering = False

    def tick(self) -> Status:
        work, recovery = self.children
        while True:
            status = (recovery if self._is_recovering else work).execute()
            if status is RUNNING:
                return status
            if self._is_recovering:
                if status is not SUCCESS:
                    return self.conclude(FAILURE, work)
                self._retries -= 1
            elif status is not FAILURE or self._retries <= 0:
                return self.conclude(status, work)
            self.reset_children()
            self._is_recovering = not self._is_recovering
            if not self.tree.may_repeat():
                return RUNNING


class RoundRobin(Control):
    """A fallback that goes on, the next time, from the child after the one that succeeded."""

    wrap_around = InputPort(bool, False)

    def setup(self) -> None:
        self._index = 0

    def halt(self) -> None:
        self._index = 0

    def begin(self) -> None:
        self._tried = self._skipped = 0

    def tick(self) -> Status:
        total = len(self.children)
        while self._tried < total and (self._index < total or self.wrap_around):
            status = self.children[self._index % total].execute()
            if status is RUNNING:
                return status
            self._index += 1
            if status is SUCCESS:
                return self.conclude(status)
            self._tried += 1
            self._skipped += status is SKIPPED
        self._index = 0
        return self.conclude(SKIPPED if self._skipped == total else FAILURE, *self.children)


class RoundRobinOfFormat3(RoundRobin):
    wrap_around = InputPort(bool, True)


class Throttle(Decorator):
    """Runs its child at first, on a new goal, and when due. In between, it is running."""

    def is_due(self) -> bool:
        return False

    def rest(self) -> None:
        """Called when the child has succeeded."""

    def setup(self) -> None:
        self._goal = self.blackboard.root.entry("goal")
        self._served: object = None

    def tick(self) -> Status:
        if self.child.status is not RUNNING:
            is_new = self.status is IDLE or self._goal.value is not self._served
            if not (is_new or self.child.outcome is not SUCCESS or self.is_due()):
                return RUNNING
            self._served = self._goal.value
        if (status := self.pass_on()) is SUCCESS:
            self.rest()
        return status


class GoalUpdatedController(Throttle):
    _ignored = ("goal", "goals")


class RateController(Throttle):
    hz = InputPort(positive, 10.0)

    def rest(self) -> None:
        self._due = self.now + 1 / self.hz

    def is_due(self) -> bool:
        return self.has_passed(self._due)


class SpeedController(Throttle):
    """Its rate rises with the robot's speed."""

    needs = ("odometry",)
    _ignored = ("goal", "goals", "filter_duration")
    min_rate = InputPort(positive, 0.1)
    max_rate = InputPort(positive, 1.0)
    min_speed = InputPort(not_negative, 0.0)
    max_speed = InputPort(positive, 0.5)

    def rest(self) -> None:
        self._since = self.now

    def is_due(self) -> bool:
        above = abs(self.component.odometry.latest.speed) - self.min_speed
        share = min(max(above / max(self.max_speed - self.min_speed, 1e-9), 0.0), 1.0)
        rate = self.min_rate + share * (self.max_rate - self.min_rate)
        return self.has_passed(self._since + 1 / rate)


class DistanceController(Throttle):
    needs = ("pose",)
    _ignored = FRAMES
    distance = InputPort(not_negative, 1.0)

    def rest(self) -> None:
        self._from = self.component.pose.latest.pose

    def is_due(self) -> bool:
        return math.dist(self._from[:2], self.component.pose.latest.pose[:2]) >= self.distance


class SingleTrigger(Decorator):
    """Runs its child once, and then fails until its parent starts afresh."""

    def tick(self) -> Status:
        return self.pass_on() if self.status in (IDLE, RUNNING) else self.conclude(FAILURE)


class GoalUpdater(Decorator):
    """Hands its child the latest goal. Updates come on the component's `destination`."""

    _ignored = ("input_goals", "output_goals")
    input_goal = InputPort(Pose2)
    output_goal = OutputPort()

    def tick(self) -> Status:
        self.output_goal = self.input_goal
        return self.pass_on()
