"""The component that follows the base by its scans."""

import math
from typing import Annotated

import numpy as np

import flow
from flow_components.geometry import Pose2
from flow_components.geometry.covariance import turned
from flow_components.localization.live_pose import LivePose
from flow_components.localization.odometry_wait import OdometryWait
from flow_components.mapping.slam.messages import Keyframe
from flow_components.messages import Odometry, PoseEstimate, Scan

_LONGEST_PATH = 10_000  # scans to a keyframe, so that a parked robot's messages stay small
_FARTHEST_START = 1e8  # metres
_EARLY_SCANS = 10  # that may come before any odometry, without a warning


class ScanTracker(flow.Component):
    """Follow the base by matching each scan to the last few metres: the front end of SLAM."""

    initial_pose: Pose2 | None = None
    """The base's pose at the first scan: x, y (m), heading (rad). Null is the origin."""
    max_range: Annotated[float, flow.Bounds(gt=0, le=100)] = 30.0
    """Metres, beyond which echoes are not matched."""
    keyframe_distance: Annotated[float, flow.Bounds(ge=0.05, le=5)] = 0.4
    """Metres of travel between the scans that are kept for the map."""
    keyframe_turn: Annotated[float, flow.Bounds(ge=0.05, le=3)] = 0.35
    """Radians of turn between them."""
    odometry_wait: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.1
    """How long a scan waits for odometry as new as itself, before that is extrapolated (s)."""

    scan = flow.Input(Scan)
    """Scans from one lidar, with its mount."""
    odometry = flow.Input(Odometry, optional=True)
    """The base's pose by dead reckoning, in any fixed frame."""

    pose = flow.Output(PoseEstimate)
    """The base's pose at each scan, with that scan's stamp. It never jumps, but it drifts."""
    live_pose = flow.Output(PoseEstimate)
    """The last `pose` carried forward to each odometry message."""
    keyframe = flow.Output(Keyframe)
    """The scans that are kept, for a `GraphMapper`."""

    def start(self) -> None:
        start = self.initial_pose or Pose2()
        if not (math.hypot(start.x, start.y) < _FARTHEST_START and math.isfinite(start.heading)):
            raise flow.InputError(
                f"initial_pose is {list(start)}\n  give [x, y, heading] in metres and radians"
            )
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping.slam.scan_tracking import ScanTracking, compile_kernels

        compile_kernels()
        self._tracker = ScanTracking(
            start, self.max_range, self.keyframe_distance, self.keyframe_turn
        )
        self._wait = OdometryWait(self, self._track)
        self._live = LivePose()
        self._path: list[tuple[float, float, float, float]] = []  # since the last keyframe
        self._without_odometry = 0

    @flow.on(scan)
    def take_scan(self, scan: Scan) -> None:
        self._wait.add_reading(scan, self.odometry_wait if self.odometry.wired else 0.0)

    @flow.on(odometry)
    def take_odometry(self, odometry: Odometry) -> None:
        if self._wait.add_odometry(odometry) and (live := self._live.at(odometry)) is not None:
            self.live_pose.send(live)

    def stop(self) -> None:
        self._wait.flush()
        if self._path:
            self._send_keyframe()
        if self.odometry.wired and self._without_odometry > _EARLY_SCANS:
            self.log.warning("%d scans came before any usable odometry", self._without_odometry)

    def _track(self, scan: Scan, odometry: Pose2 | None) -> None:
        step = self._tracker.track(scan, odometry)
        covariance = turned(step.covariance, step.pose.heading)
        estimate = PoseEstimate(stamp=scan.stamp, pose=step.pose, covariance=covariance)
        self.pose.send(estimate)
        self._live.anchor(estimate, odometry)
        self._without_odometry += odometry is None
        self._newest = step
        self._path.append((scan.stamp, *step.pose))
        if step.is_keyframe or len(self._path) == _LONGEST_PATH:
            self._send_keyframe()

    def _send_keyframe(self) -> None:
        step, scan, path = self._newest, self._newest.scan, np.array(self._path)
        self._path.clear()
        self.keyframe.send(
            Keyframe(
                stamp=scan.stamp, scan=scan, pose=step.pose, covariance=step.covariance, path=path
            )
        )
