"""The component that fuses odometry, a gyroscope and satellite fixes."""

import math
from dataclasses import fields
from typing import Annotated

import numpy as np

import flow
from flow_components.drivers.gps import GpsFix
from flow_components.estimation.fusion import (
    Fusion,
    FusionSettings,
    Gyro,
    Measurement,
    Placement,
    Position,
    Wheels,
)
from flow_components.estimation.odometry_filter import Probability, Sigma
from flow_components.estimation.pose_belief import PoseBelief, given_pose, start_pose
from flow_components.estimation.timeline import Timeline
from flow_components.geometry import Pose2
from flow_components.messages import Imu, Odometry, PoseEstimate
from flow_components.warn_once import once_each

_Spread = Annotated[float, flow.Bounds(ge=0, le=100)]
_Offset = Annotated[float, flow.Bounds(ge=-100, le=100)]

# By GGA's quality, the errors beside those of a plain fix. The other kinds are not measurements.
_ERROR_SHARES = {1: 1.0, 2: 0.5, 3: 1.0, 4: 0.02, 5: 0.2, 9: 0.5}
_REFUSALS_TO_WARN = 5
_LOST_CLOCK = 50  # measurements in a row that are all too late


class PoseFusion(flow.Component):
    """Fuse odometry, a gyroscope and satellite fixes, however late, with a Kalman filter."""

    initial_pose: Pose2 | None = None
    """About where the base starts: x, y (m), heading (rad). Null: from fixes, or the origin."""
    position_noise: Sigma = FusionSettings.position_noise
    """The standard deviation of odometry's position after a metre (m)."""
    heading_noise: Sigma = FusionSettings.heading_noise
    """The standard deviation of odometry's heading after a metre or a radian (rad)."""
    scale_error: Annotated[float, flow.Bounds(ge=0, le=0.3)] = FusionSettings.scale_error
    """The share by which odometry's distances are typically all too long or too short."""
    gyro_noise: Sigma = FusionSettings.gyro_noise
    """The standard deviation of the gyroscope's angle after a second (rad)."""
    gyro_bias: _Spread = FusionSettings.gyro_bias
    """How large its bias typically is at the start (rad/s). The filter learns it."""
    gyro_bias_walk: _Spread = FusionSettings.gyro_bias_walk
    """The standard deviation of that bias's change in a second (rad/s)."""
    gps_noise: Sigma = 0.5
    """The standard deviation of a plain fix's own error on each axis, at an HDOP of 1 (m)."""
    gps_drift: _Spread = 1.5
    """That of the slow error which neighbouring fixes share (m)."""
    gps_drift_time: Annotated[float, flow.Bounds(gt=0, le=1e6)] = FusionSettings.gps_drift_time
    """How long that error lasts (s)."""
    gps_delay: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.0
    """How long before its stamp a fix was true (s). `Gps` stamps a fix when it arrives."""
    antenna: tuple[_Offset, _Offset] = FusionSettings.antenna
    """The antenna's x and y on the base (m)."""
    gate: Probability = FusionSettings.gate
    """The share of sound fixes that pass the Mahalanobis gate."""
    max_delay: Annotated[float, flow.Bounds(ge=0, le=60)] = 2.0
    """How far behind the newest measurement another may be, and still be used (s)."""

    odometry = flow.Input(Odometry)
    """The base's pose by dead reckoning, in any fixed frame."""
    imu = flow.Input(Imu, optional=True)
    """Only the turn rate about z is used."""
    fix = flow.Input(GpsFix, optional=True)
    """Fixes, whose x (east) and y (north) are the map's."""
    set_pose = flow.Input(PoseEstimate, keep="latest", optional=True)
    """Says where the base is now, and goes on from there."""

    pose = flow.Output(PoseEstimate)
    """The base's pose on the map at each fix, with the stamp at which that was true."""
    live_pose = flow.Output(PoseEstimate)
    """The newest estimate, at each odometry message, for controllers."""

    def start(self) -> None:
        if self.gps_delay > self.max_delay:
            raise flow.InputError(
                f"gps_delay ({self.gps_delay:g}) is above max_delay ({self.max_delay:g}), "
                "so every fix would be too late\n  raise max_delay"
            )
        start = None if self.fix.wired else PoseBelief.at(Pose2(), np.zeros((3, 3)))
        self._begin(start if self.initial_pose is None else start_pose(self.initial_pose))
        self._warn_once = once_each(self.log.warning)

    @flow.on(odometry)
    def follow(self, odometry: Odometry) -> None:
        if self._add("odometry", Wheels(odometry.stamp, odometry.pose), *odometry.pose):
            self._send(self.live_pose, self._timeline.newest)

    @flow.on(imu)
    def feel(self, imu: Imu) -> None:
        self._add("imu", Gyro(imu.stamp, imu.angular_velocity[2]), imu.angular_velocity[2])

    @flow.on(fix)
    def locate(self, fix: GpsFix) -> None:
        if fix.quality not in _ERROR_SHARES:
            return
        share = _ERROR_SHARES[fix.quality] * abs(fix.hdop or 1.0)
        errors = share * self.gps_noise, share * self.gps_drift
        position = Position(fix.stamp - self.gps_delay, fix.x, fix.y, *errors)
        if fusion := self._add("fix", position, *position):
            self._send(self.pose, fusion)
            if fusion.refusals == _REFUSALS_TO_WARN:
                self.log.warning(
                    "%d fixes in a row are far from the estimate, and are refused", fusion.refusals
                )

    @flow.on(set_pose)
    def place(self, given: PoseEstimate) -> None:
        if (belief := given_pose(given)) is None:
            self.log.warning("set_pose is ignored: it needs a finite pose and a sound covariance")
        elif (stamp := self._timeline.newest.stamp) is None:
            self._begin(belief)
        else:
            self._timeline.add(Placement(stamp, belief))

    def _begin(self, start: PoseBelief | None) -> None:
        settings = {field.name: getattr(self, field.name) for field in fields(FusionSettings)}
        self._timeline = Timeline(Fusion(FusionSettings(**settings), start), self.max_delay)
        self._too_late = 0

    def _add(self, port: str, measurement: Measurement, *values: float) -> Fusion | None:
        if not math.isfinite(measurement.stamp + sum(values)):
            self._warn_once(f"{port} that holds NaN or infinity is ignored")
            return None
        if self._too_late >= _LOST_CLOCK:
            self._warn_once("the stamps have leapt back, so the filter goes on from its last pose")
            self._begin(self._timeline.newest.belief)
        fusion = self._timeline.add(measurement)
        self._too_late = 0 if fusion else self._too_late + 1
        if fusion is None:
            self._warn_once(f"{port} over {self.max_delay:g} s late is ignored\n  raise max_delay")
        return fusion

    def _send(self, port: flow.Output[PoseEstimate], fusion: Fusion) -> None:
        if (belief := fusion.belief) is not None and (stamp := fusion.stamp) is not None:
            port.send(PoseEstimate(stamp=stamp, pose=belief.pose, covariance=belief.covariance))
