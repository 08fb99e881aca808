"""What the components share that carry a Gaussian pose along by odometry and then correct it."""

from typing import Annotated

import flow
from flow_components.arrays import Floats
from flow_components.estimation.pose_belief import PoseBelief, add_odometry, given_pose
from flow_components.geometry import Pose2
from flow_components.localization.odometry_history import OdometryHistory, is_finite
from flow_components.localization.wheel_odometry import DeadReckoning
from flow_components.messages import Odometry, PoseEstimate
from flow_components.warn_once import once_each

Sigma = Annotated[float, flow.Bounds(ge=1e-6, le=100)]
Probability = Annotated[float, flow.Bounds(ge=0.5, lt=1)]

_LONGEST_DELAY = 10.0  # seconds


class OdometryFilter(flow.Component):
    """The belief is of the pose at the newest odometry.

    A measurement from any other moment counts as one from a sensor that is mounted where the base
    was then. So it may come late, or before its odometry, and nothing waits.
    """

    odometry = flow.Input(Odometry)
    """The base's pose by dead reckoning, in any fixed frame."""
    set_pose = flow.Input(PoseEstimate, keep="latest", optional=True)
    """Says where the base is now, and goes on from there."""

    pose = flow.Output(PoseEstimate)
    """The base's pose on the map at each measurement, with that measurement's stamp."""
    live_pose = flow.Output(PoseEstimate)
    """The last `pose` carried forward to each odometry message, for controllers."""

    def start(self) -> None:
        self._history = OdometryHistory()
        self._newest: Odometry | None = None
        self._driven = DeadReckoning()  # since the belief was last moved
        self._warn_once = once_each(self.log.warning)

    def _belief(self) -> PoseBelief | None:
        """About the pose alone, if there is one yet."""
        raise NotImplementedError

    def _place(self, belief: PoseBelief) -> None:
        raise NotImplementedError

    def _move(self, step: Pose2, noise: Floats) -> None:
        raise NotImplementedError

    def _odometry_noise(self) -> tuple[float, float]:
        """Of position and of heading."""
        raise NotImplementedError

    @flow.on(set_pose)
    def place(self, given: PoseEstimate) -> None:
        if (belief := given_pose(given)) is None:
            self.log.warning("set_pose is ignored: it needs a finite pose and a sound covariance")
        else:
            self._catch_up()
            self._place(belief)

    @flow.on(odometry)
    def follow(self, odometry: Odometry) -> None:
        if not is_finite(odometry):
            self._warn_once("odometry that holds NaN or infinity is ignored")
            return
        if self._newest is not None:
            step = self._newest.pose.between(odometry.pose)
            add_odometry(self._driven, step, *self._odometry_noise())
        self._newest = odometry
        self._history.add(odometry)
        if (belief := self._belief()) is not None:
            live = belief.moved(self._driven.pose, self._driven.covariance)
            self.live_pose.send(
                PoseEstimate(stamp=odometry.stamp, pose=live.pose, covariance=live.covariance)
            )

    def _catch_up(self) -> None:
        self._move(self._driven.pose, self._driven.covariance)
        self._driven = DeadReckoning()

    def _base_at(self, stamp: float) -> Pose2 | None:
        """Where the base was then, in its present frame. None if that cannot be told."""
        if self._newest is None:
            return Pose2()
        if not stamp >= self._newest.stamp - _LONGEST_DELAY:
            self._warn_once(f"measurements over {_LONGEST_DELAY:g} s behind odometry are ignored")
            return None
        then = self._history.at(stamp) or self._history.extrapolate(stamp)
        return then and self._newest.pose.between(then)

    def _send_pose(self, stamp: float, base: Pose2) -> None:
        if (belief := self._belief()) is not None:
            then = belief.moved(self._driven.pose.compose(base), self._driven.covariance)
            self.pose.send(PoseEstimate(stamp=stamp, pose=then.pose, covariance=then.covariance))
