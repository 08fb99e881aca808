"""The tf tree of an exported run: map, odom, base_link, and a frame for each sensor."""

from collections import deque
from typing import Any

from flow_components.geometry import Pose2, Pose3
from flow_components.localization.odometry_history import OdometryHistory
from flow_components.messages import Odometry, PoseEstimate
from flow_tools.export.ros_messages import BASE, MAP, ODOM, transform
from flow_tools.export.ros_writer import RosWriter, ros, ros_name

_MOST_MOUNTS = 32  # for one output; beyond that its sensor is taken to move
_MOST_WAITING = 100


class FrameTree:
    """Built from one output of odometry and one of poses. A link that lacks its own is fixed."""

    def __init__(
        self, writer: RosWriter, start: float, odometry: str | None, poses: str | None
    ) -> None:
        self._writer, self._odometry, self._poses = writer, odometry, poses
        self._history = OdometryHistory()
        self._waiting: deque[PoseEstimate] = deque(maxlen=_MOST_WAITING)
        self._frames: dict[str, dict[Pose2 | Pose3, str]] = {}
        self._fixed: list[Any] = []
        if not (odometry and poses):
            self._fix(start, MAP, ODOM, Pose2())
        if not (odometry or poses):
            self._fix(start, ODOM, BASE, Pose2())

    def take(self, time: float, output: str, message: Odometry | PoseEstimate) -> None:
        if output == (self._odometry or self._poses):
            self._move(time, message.stamp, ODOM, BASE, message.pose)
        if output == self._odometry and isinstance(message, Odometry):
            self._history.add(message)
        elif self._odometry and output == self._poses and isinstance(message, PoseEstimate):
            self._waiting.append(message)
        while self._waiting and (reckoned := self._history.at(self._waiting[0].stamp)):
            estimate = self._waiting.popleft()
            self._move(time, estimate.stamp, MAP, ODOM, estimate.pose.compose(reckoned.inverse()))

    def sensor_frame(
        self, time: float, output: str, stamp: float, mount: Pose2 | Pose3, parent: str = BASE
    ) -> str:
        """Several sensors can share an output, and are told apart by their mounts."""
        frames, name = self._frames.setdefault(output, {}), ros_name(output).replace("/", "_")
        if mount not in frames:
            if len(frames) == _MOST_MOUNTS:
                self._move(time, stamp, parent, f"{name}_moving", mount)
                return f"{name}_moving"
            frames[mount] = f"{name}_{len(frames) + 1}" if frames else name
            self._fix(time, parent, frames[mount], mount)
        return frames[mount]

    def _move(
        self, time: float, stamp: float, parent: str, child: str, pose: Pose2 | Pose3
    ) -> None:
        transforms = [transform(stamp, parent, child, pose)]
        self._writer.write("/tf", time, ros("tf2_msgs/TFMessage", transforms=transforms))

    def _fix(self, time: float, parent: str, child: str, pose: Pose2 | Pose3) -> None:
        # A late listener gets only the last message, so each one holds them all.
        self._fixed.append(transform(time, parent, child, pose))
        message = ros("tf2_msgs/TFMessage", transforms=self._fixed)
        self._writer.write("/tf_static", time, message, latch=True)
