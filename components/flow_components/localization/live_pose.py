"""A localizer's last estimate, carried forward by odometry."""

from flow_components.geometry import Pose2
from flow_components.messages import Odometry, PoseEstimate


class LivePose:
    def __init__(self) -> None:
        self._anchor: tuple[PoseEstimate, Pose2] | None = None

    def anchor(self, estimate: PoseEstimate, odometry: Pose2 | None) -> None:
        """Go on from `estimate`. `odometry` is what dead reckoning said at that moment."""
        self._anchor = None if odometry is None else (estimate, odometry)

    def at(self, odometry: Odometry) -> PoseEstimate | None:
        """None unless the last estimate came with odometry."""
        if self._anchor is None:
            return None
        estimate, then = self._anchor
        pose = estimate.pose.compose(then.between(odometry.pose))
        return PoseEstimate(stamp=odometry.stamp, pose=pose, covariance=estimate.covariance)
