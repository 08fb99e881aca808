"""Nav2's leaves that measure, cut and check paths and lists of goals."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.behavior.nav2_controls import FRAMES
from flow_components.behavior.ports import InputPort, OutputPort
from flow_components.behavior.tickable import Leaf, Status
from flow_components.behavior.values import not_negative, poses
from flow_components.control.path_progress import metres_along
from flow_components.geometry import Pose2
from flow_components.messages import Path

_SEARCH = (*FRAMES, "max_robot_pose_search_dist", "angular_distance_weight")
_BLOCKED = 99  # ROS's cost for a cell in which the robot's body would touch an obstacle


def _distances_from(path: Path, place: Pose2) -> NDArray[np.float64]:
    distances: NDArray[np.float64] = np.hypot(*(path.poses[:, :2] - place[:2]).T)
    return distances


def _path(value: object) -> Path:
    if not isinstance(value, Path) or not len(value.poses):
        raise ValueError("it is not a path with poses in it")
    return value


class GetCurrentPose(Leaf):
    needs = ("pose",)
    _ignored = FRAMES
    current_pose = OutputPort()

    def tick(self) -> bool:
        self.current_pose = self.component.pose.latest.pose
        return True


class GetPoseFromPath(Leaf):
    path = InputPort(_path)
    index = InputPort(int, 0)
    pose = OutputPort()

    def tick(self) -> Status | bool:
        if not -len(self.path.poses) <= self.index < len(self.path.poses):
            return self.fail(f"the path has no pose {self.index}")
        self.pose = Pose2(*self.path.poses[self.index].tolist())
        return True


class RemovePassedGoals(Leaf):
    """Drops the goals at the head of the list that are within `radius`, but never the last."""

    needs = ("pose",)
    _ignored = (*FRAMES, "input_waypoint_statuses", "output_waypoint_statuses")
    input_goals = InputPort(poses)
    radius = InputPort(not_negative, 0.5)
    output_goals = OutputPort()

    def tick(self) -> bool:
        goals, here = self.input_goals, self.component.pose.latest.pose
        while len(goals) > 1 and math.dist(goals[0][:2], here[:2]) <= self.radius:
            goals = goals[1:]
        self.output_goals = goals
        return True


class TruncatePath(Leaf):
    """Ends the path `distance` short of its goal, facing it."""

    input_path = InputPort(_path)
    distance = InputPort(not_negative, 1.0)
    output_path = OutputPort()

    def tick(self) -> bool:
        path = self.input_path
        goal = Pose2(*path.poses[-1].tolist())
        far = np.flatnonzero(_distances_from(path, goal) >= self.distance)
        kept = path.poses[: far[-1] + 1 if len(far) else 1].copy()
        if len(kept) < len(path.poses):
            kept[-1, 2] = math.atan2(goal.y - kept[-1, 1], goal.x - kept[-1, 0])
        self.output_path = Path(stamp=path.stamp, poses=kept)
        return True


class TruncatePathLocal(Leaf):
    """Keeps the stretch around the robot. A negative `distance_forward` keeps all that is ahead."""

    _ignored = _SEARCH
    input_path = InputPort(_path)
    distance_forward = InputPort(float, 8.0)
    distance_backward = InputPort(not_negative, 4.0)
    pose = InputPort(Pose2, None)
    output_path = OutputPort()

    def setup(self) -> None:
        self.needs = () if "pose" in self._node.bindings else ("pose",)

    def tick(self) -> Status | bool:
        path, estimate = self.input_path, self.component.pose.latest
        if not (here := self.pose or (estimate and estimate.pose)):
            return self.fail(f"{self.name} has no pose to cut the path around")
        along = metres_along(path.poses[:, :2])
        along -= along[np.argmin(_distances_from(path, here))]
        ahead = self.distance_forward if self.distance_forward >= 0 else math.inf
        kept = (along >= -self.distance_backward) & (along <= ahead)
        self.output_path = Path(stamp=path.stamp, poses=path.poses[kept])
        return True


class IsGoalNearby(Leaf):
    """Whether less than `proximity_threshold` of the path is left."""

    needs = ("pose",)
    _ignored = _SEARCH
    path = InputPort(_path, None)
    proximity_threshold = InputPort(not_negative, 1.0)

    def tick(self) -> bool:
        if self.path is None:
            return False
        along = metres_along(self.path.poses[:, :2])
        nearest = np.argmin(_distances_from(self.path, self.component.pose.latest.pose))
        return bool(along[-1] - along[nearest] < self.proximity_threshold)


class ValidatePath(Leaf):
    """Whether the path is clear in the component's `costs`.

    With no cost map nothing can vouch for the path, so it fails, and trees then plan afresh.
    """

    _ignored = (
        *("service_name", "server_timeout", "max_cost", "layer_name", "footprint"),
        *("stop_at_first_collision", "max_lookahead_distance", "collision_poses"),
    )
    path = InputPort(_path, None)
    consider_unknown_as_obstacle = InputPort(bool, False)

    def tick(self) -> bool:
        path, grid = self.path, self.component.costs.latest
        if path is None or grid is None:
            return False
        along = metres_along(path.poses[:, :2])
        samples = np.linspace(0, along[-1], int(2 * along[-1] / grid.resolution) + 2)
        points = np.column_stack([np.interp(samples, along, axis) for axis in path.poses.T[:2]])
        cells = np.floor(grid.origin.inverse().apply(points) / grid.resolution).astype(int)[:, ::-1]
        inside = ((cells >= 0) & (cells < grid.cells.shape)).all(axis=1)
        costs = grid.cells[tuple(cells[inside].T)]
        if self.consider_unknown_as_obstacle and ((costs < 0).any() or not inside.all()):
            return False
        return not (costs >= _BLOCKED).any()
