"""The component that puts a tracker's poses on the map."""

import flow
from flow_components.geometry.covariance import turned
from flow_components.mapping.slam.messages import Correction
from flow_components.messages import PoseEstimate


class PoseCorrector(flow.Component):
    """Apply a `GraphMapper`'s latest correction to a `ScanTracker`'s poses, without waiting."""

    correction = flow.Input(Correction, keep="latest")
    """Until the first one, poses pass unchanged."""
    tracked = flow.Input(PoseEstimate)
    """The tracker's `pose`."""
    live_tracked = flow.Input(PoseEstimate)
    """The tracker's `live_pose`."""

    pose = flow.Output(PoseEstimate)
    """The base's pose on the map at each scan, with that scan's stamp. It jumps as loops close."""
    live_pose = flow.Output(PoseEstimate)
    """The last `pose` carried forward to each odometry message, for controllers."""

    @flow.on(tracked)
    def correct(self, estimate: PoseEstimate) -> None:
        self.pose.send(self._on_map(estimate))

    @flow.on(live_tracked)
    def correct_live(self, estimate: PoseEstimate) -> None:
        self.live_pose.send(self._on_map(estimate))

    def _on_map(self, estimate: PoseEstimate) -> PoseEstimate:
        if self.correction.latest is None:
            return estimate
        frame, covariance = self.correction.latest.frame, estimate.covariance
        return PoseEstimate(
            stamp=estimate.stamp,
            pose=frame.compose(estimate.pose),
            covariance=None if covariance is None else turned(covariance, frame.heading),
        )
