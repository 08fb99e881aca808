"""What every component that localizes on a known map shares: its ports, and how it feeds them."""

import math
from collections import deque
from typing import Annotated

import numpy as np

import flow
from flow_components.geometry import Pose2
from flow_components.localization.estimate import Estimate, Localization
from flow_components.localization.live_pose import LivePose
from flow_components.localization.odometry_wait import OdometryWait
from flow_components.messages import OccupancyGrid, Odometry, Particles, PoseEstimate, Scan
from flow_components.warn_once import once_each

_MOST_WAITING_SCANS = 1000
_PARTICLES_PERIOD = 0.5  # seconds
_NOTABLE_JUMP = 1.5  # metres
_UNSURE = 1.0  # metres of standard deviation


class MapLocalizer(flow.Component):
    """All of a localizer but its method."""

    initial_pose: Pose2 | None = None
    """About where the base is at the first scan: x, y (m), heading (rad). Null searches the map."""
    position_noise: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.1
    """The standard deviation of odometry's position after a metre (m)."""
    heading_noise: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.1
    """The standard deviation of odometry's heading after a metre or a radian (rad)."""
    odometry_wait: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.1
    """How long a scan waits for odometry as new as itself, before that is extrapolated (s)."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map. A later one, in the same frame, replaces it."""
    scan = flow.Input(Scan)
    """Scans, with the lidar's mount."""
    odometry = flow.Input(Odometry)
    """The base's pose by dead reckoning, in any fixed frame."""
    set_pose = flow.Input(PoseEstimate, keep="latest", optional=True)
    """Says where the base is now, and starts the filter again from there."""

    pose = flow.Output(PoseEstimate)
    """The base's pose on the map at each scan, with that scan's stamp."""
    live_pose = flow.Output(PoseEstimate)
    """The last `pose` carried forward to each odometry message, for controllers."""
    particles = flow.Output(Particles, digest=True)
    """The filter's hypotheses, at most twice a second."""

    def _begin(self, grid: OccupancyGrid) -> Localization:
        """The method, on the first map."""
        raise NotImplementedError

    def _update(self, method: Localization, seen: flow.Message, odometry: Pose2 | None) -> Estimate:
        return method.update(seen, odometry)

    def start(self) -> None:
        self._localization: Localization | None = None
        self._wait = OdometryWait[flow.Message](self, self._take_pair)
        self._paired: deque[tuple[flow.Message, Pose2 | None]] = deque(maxlen=_MOST_WAITING_SCANS)
        self._live = LivePose()
        self._particles_due = -math.inf
        self._variance = 0.0  # of the last position
        self._warn_once = once_each(self.log.warning)

    def stop(self) -> None:
        self._wait.flush()
        if self._paired:
            self.log.warning("no map arrived, so the scans got no pose")
        elif self._variance > _UNSURE**2:
            self.log.warning(
                "several places still fit, so the last pose may be wrong by %.1f m or more\n"
                "  give the start pose, or drive farther",
                math.sqrt(self._variance),
            )

    @flow.on(map)
    def load_map(self, grid: OccupancyGrid) -> None:
        self._take_map(grid)

    def _take_map(self, grid: OccupancyGrid) -> None:
        if self._localization is None:
            self._set_out(self._begin(grid))
        else:
            self._localization.set_map(grid)

    def _set_out(self, localization: Localization) -> None:
        self._localization = localization
        if self.initial_pose is not None:
            try:
                localization.place(self.initial_pose)
            except flow.InputError as error:
                raise flow.InputError(
                    f"the start pose {error}\n"
                    "  give [x, y, heading] in metres and radians, or none to search the whole map"
                ) from None
            if not localization.is_free(self.initial_pose):
                self.log.warning("the start pose is in a wall or in unmapped space")
        self._localize()
        if self.set_pose.latest is not None:
            self.place(self.set_pose.latest)

    @flow.on(set_pose)
    def place(self, given: PoseEstimate) -> None:
        if self._localization is None:
            return
        self._wait.flush()  # they were taken before the pose was given
        odometry = self._wait.history.extrapolate(self.now)
        try:
            self._localization.place(given.pose, given.covariance, odometry)
        except flow.InputError as error:
            self.log.warning("set_pose is ignored: %s", error)
        else:
            self._live.anchor(given, odometry)

    @flow.on(odometry)
    def follow(self, odometry: Odometry) -> None:
        if not self._wait.add_odometry(odometry):
            self._warn_once("odometry that holds NaN or infinity is ignored")
        elif (live := self._live.at(odometry)) is not None:
            self.live_pose.send(live)

    @flow.on(scan)
    def observe(self, scan: Scan) -> None:
        self._wait.add_reading(scan, self.odometry_wait)

    def _take_pair(self, reading: flow.Message, odometry: Pose2 | None) -> None:
        if len(self._paired) == _MOST_WAITING_SCANS:
            self._warn_once("there is no map yet, so the oldest scans are dropped")
        self._paired.append((reading, odometry))
        self._localize()

    def _localize(self) -> None:
        while self._paired and self._localization is not None:
            reading, odometry = self._paired.popleft()
            if odometry is None:
                self._warn_once("there is no odometry yet, so the pose rests on scans alone")
            estimate = self._update(self._localization, reading, odometry)
            self._send_pose(reading.stamp, estimate, odometry)
            if self.now >= self._particles_due:
                self._particles_due = self.now + _PARTICLES_PERIOD
                poses, weights = (a.astype(np.float32) for a in self._localization.hypotheses())
                self.particles.send(Particles(stamp=reading.stamp, poses=poses, weights=weights))

    def _send_pose(self, stamp: float, estimate: Estimate, odometry: Pose2 | None) -> None:
        sent = PoseEstimate(stamp=stamp, pose=estimate.pose, covariance=estimate.covariance)
        self.pose.send(sent)
        self._live.anchor(sent, odometry)
        self._variance = estimate.covariance[0, 0] + estimate.covariance[1, 1]
        if estimate.jump > _NOTABLE_JUMP:
            self.log.info("the scans fit a place %.1f m away: the pose jumps", estimate.jump)
