"""Nav2's leaves that plan and move, as calls of the library's actions."""

from typing import ClassVar

from flow_components.actions import Clear, Destination, Straight, Turn
from flow_components.behavior.leaves import ActionLeaf, Sleep
from flow_components.behavior.ports import InputPort, OutputPort
from flow_components.behavior.tickable import FAILURE, RUNNING, SUCCESS, Leaf, Status
from flow_components.behavior.values import not_negative, number, poses
from flow_components.geometry import Pose2
from flow_components.messages import Path

_SERVER = ("server_name", "server_timeout")

# An action gives its reason in words, so each failure has Nav2's code for an unknown cause.
CONTROLLER_ERROR, PLANNER_ERROR, PLANNER_THROUGH_POSES_ERROR = 100, 200, 300


class Nav2Action(ActionLeaf):
    _ignored: ClassVar[tuple[str, ...]] = _SERVER
    error_code: ClassVar[int]
    error_code_id = OutputPort()
    error_msg = OutputPort()

    def tick(self) -> Status:
        status = super().tick()
        if status is not RUNNING:
            self.error_code_id = self.error_code if status is FAILURE else 0
            self.error_msg = self._node.reason
        return status

    def halt(self) -> None:
        super().halt()
        self.error_code_id, self.error_msg = 0, ""


class Planning(Nav2Action):
    action = "plan"
    _ignored = (*_SERVER, "planner_id", "use_start", "last_reached_index")
    path = OutputPort()

    def succeeded(self, result: Path) -> None:
        self.path = result


class ComputePathToPose(Planning):
    error_code = PLANNER_ERROR
    goal = InputPort(Pose2)
    viapoints = InputPort(poses, None)

    def request(self) -> Destination:
        return Destination(stamp=self.now, pose=self.goal, via=self.viapoints or ())


class ComputePathThroughPoses(Planning):
    error_code = PLANNER_THROUGH_POSES_ERROR
    goals = InputPort(poses)

    def request(self) -> Destination:
        *via, last = self.goals
        return Destination(stamp=self.now, pose=last, via=tuple(via))


class FollowPath(Nav2Action):
    """A new path replaces the one being followed, with no stop between them."""

    action = "follow"
    error_code = CONTROLLER_ERROR
    _ignored = (
        *_SERVER,
        "controller_id",
        "goal_checker_id",
        "progress_checker_id",
        "path_handler_id",
    )
    path = InputPort(Path)
    tracking_feedback = OutputPort()

    def request(self) -> Path:
        self._followed = self.path
        return self._followed

    def tick(self) -> Status:
        if self.call.state == "active" and self.path is not self._followed:
            # The new goal goes first, so the server never finds itself without one.
            replaced = self.call
            self.begin()
            replaced.cancel()
        if self.call.feedback is not None:
            self.tracking_feedback = self.call.feedback
        return super().tick()


class Manoeuvre(Nav2Action):
    _ignored = (*_SERVER, "is_recovery", "disable_collision_checks")
    time_allowance = InputPort(not_negative, 10.0)

    def time_limit(self) -> float | None:
        return self.time_allowance or None


def _speed(value: object) -> float:
    if not (speed := abs(number(value))):
        raise ValueError("at a speed of 0 it would never arrive")
    return speed


class Spin(Manoeuvre):
    action = "turn"
    error_code = 700
    spin_dist = InputPort(float, 1.57)

    def request(self) -> Turn:
        return Turn(stamp=self.now, angle=self.spin_dist)


class BackUp(Manoeuvre):
    action = "straight"
    error_code = 710
    backup_dist = InputPort(float, 0.15)
    backup_speed = InputPort(_speed, 0.025)

    def request(self) -> Straight:
        return Straight(stamp=self.now, distance=-abs(self.backup_dist), speed=self.backup_speed)


class DriveOnHeading(Manoeuvre):
    action = "straight"
    error_code = 720
    dist_to_travel = InputPort(float, 0.15)
    speed = InputPort(_speed, 0.025)

    def request(self) -> Straight:
        return Straight(stamp=self.now, distance=self.dist_to_travel, speed=self.speed)


class Wait(Sleep):
    _ignored = (*_SERVER, "error_code_id", "error_msg")
    duration = InputPort(not_negative, 1.0, name="wait_duration")
    unit = 1.0


class ClearEntireCostmap(ActionLeaf):
    _ignored = ("server_timeout", "plugins")
    service_name = InputPort(str)

    def setup(self) -> None:
        service = self._node.bindings["service_name"]
        maps = [
            name for name in ("local", "global") if isinstance(service, str) and name in service
        ]
        if len(maps) != 1:
            raise ValueError("needs a service_name with either local or global in it")
        self.action = f"clear_{maps[0]}"

    def request(self) -> Clear:
        return Clear(stamp=self.now)


def selector(title: str, role: str) -> type[Leaf]:
    """`PlannerSelector` and its kin give their default, since the graph chooses who serves."""

    def tick(self: Leaf) -> Status:
        setattr(self, f"selected_{role}", getattr(self, f"default_{role}"))
        return SUCCESS

    ports = {f"default_{role}": InputPort(str, ""), f"selected_{role}": OutputPort()}
    return type(title, (Leaf,), {**ports, "_ignored": ("topic_name",), "tick": tick})
