"""What each simulated sensor reports, faults included."""

from collections.abc import Sequence
from math import atan2, ceil, hypot, inf, pi, tau

import numpy as np
from numpy.random import Generator

from flow_components.arrays import Floats, Mask
from flow_components.control.drive_models import Twist
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import Bumper, Imu, Range, RangeBearings, Scan
from flow_components.sim.scene import Scene
from flow_components.sim.settings import (
    BumperSettings,
    ImuSettings,
    InfraredSettings,
    LidarSettings,
    RangeBearingSettings,
    SonarSettings,
)

_GRAVITY = 9.80665
_LIDAR_STEPS = 256  # in a metre: a power of two, which leaves zeros that a log compresses well
_CONE_RAY_ANGLE = 0.03  # radians between the rays that stand for a sonar's cone
_BOTH_SWITCHES = 0.35  # radians from straight ahead, within which a blow presses both
_IMU_SPIKE = 20  # times the usual noise, in an outlier
_ON_A_WALL = 0.15  # metres that a landmark may lie behind a surface and still be seen


class Lidar:
    def __init__(self, settings: LidarSettings, rng: Generator) -> None:
        self._settings, self._rng = settings, rng
        all_round = settings.field_of_view > tau - 0.01
        sweep = tau if all_round else settings.field_of_view
        self._step = sweep / (settings.beams if all_round else max(settings.beams - 1, 1))
        self._first = -sweep / 2 if settings.beams > 1 else 0.0
        self._angles: Floats = self._first + self._step * np.arange(settings.beams, dtype=float)

    def read(self, scene: Scene, pose: Pose2, stamp: float, seen: Mask) -> Scan:
        lidar = self._settings
        true = scene.cast(pose.compose(lidar.mount), self._angles, lidar.range_max, seen)
        ranges = np.rint(_spoil(true, lidar.noise, lidar, self._rng) * _LIDAR_STEPS) / _LIDAR_STEPS
        ranges[(ranges < lidar.range_min) | (ranges > lidar.range_max)] = inf
        return Scan(
            stamp=stamp,
            ranges=ranges.astype(np.float32),
            angle_min=self._first,
            angle_step=self._step,
            range_min=lidar.range_min,
            range_max=lidar.range_max,
            mount=lidar.mount,
        )


def read_rangers(
    rangers: SonarSettings, scene: Scene, pose: Pose2, stamp: float, rng: Generator
) -> list[Range]:
    """The nearest thing in each sensor's cone. Anything nearer than `range_min` reads as that."""
    half = rangers.field_of_view / 2
    cone = np.linspace(-half, half, 2 * ceil(half / _CONE_RAY_ANGLE) + 1)
    true = np.array(
        [scene.cast(pose.compose(mount), cone, rangers.range_max).min() for mount in rangers.mounts]
    )
    noise: float | Floats = rangers.noise
    if isinstance(rangers, InfraredSettings):  # it triangulates, so it errs with the range squared
        noise = rangers.noise * np.minimum(true, rangers.range_max) ** 2
    return [
        Range(
            stamp=stamp,
            metres=max(metres, rangers.range_min) if metres <= rangers.range_max else inf,
            field_of_view=rangers.field_of_view,
            range_min=rangers.range_min,
            range_max=rangers.range_max,
            mount=mount,
        )
        for metres, mount in zip(
            _spoil(true, noise, rangers, rng).tolist(), rangers.mounts, strict=True
        )
    ]


def _spoil(
    true: Floats, noise: float | Floats, sensor: LidarSettings | SonarSettings, rng: Generator
) -> Floats:
    """Add noise, lose some returns, and let some come from anywhere short of the true one."""
    ranges = true + noise * rng.standard_normal(len(true))
    luck = rng.random(len(true))
    ranges[luck > 1 - sensor.dropouts] = inf
    for beam in (luck < sensor.outliers).nonzero()[0].tolist():
        farthest = min(true[beam], sensor.range_max)
        ranges[beam] = sensor.range_min + rng.random() * (farthest - sensor.range_min)
    return ranges


def read_bumper(
    bumper: BumperSettings, contact: float | None, stamp: float, rng: Generator
) -> Bumper:
    """`contact` is the bearing of what the body is pressed against."""
    if contact is None and bumper.outliers and rng.random() < bumper.outliers:
        contact = rng.uniform(-pi / 2, pi / 2)
    return Bumper(
        stamp=stamp,
        left=contact is not None and -_BOTH_SWITCHES < contact <= pi / 2,
        right=contact is not None and -pi / 2 <= contact < _BOTH_SWITCHES,
    )


class InertialUnit:
    """It reports the mean over the time since its last reading, with a bias fixed for the run."""

    def __init__(self, imu: ImuSettings, rng: Generator) -> None:
        self._rng, self._outliers = rng, imu.outliers
        self._noise = np.repeat([imu.gyro_noise, imu.acceleration_noise], 3)
        self._bias = np.repeat([imu.gyro_bias, imu.acceleration_bias], 3) * rng.standard_normal(6)
        self._velocity = 0.0, 0.0
        self._turned = self._gained_x = self._gained_y = self._seconds = 0.0

    def feel(self, motion: Twist, seconds: float) -> None:
        """Take in a step of the base's true motion."""
        forward, left, turn = motion[0] / seconds, motion[1] / seconds, motion[2]
        self._gained_x += forward - self._velocity[0] - turn * left
        self._gained_y += left - self._velocity[1] + turn * forward
        self._velocity = forward, left
        self._turned += turn
        self._seconds += seconds

    def read(self, stamp: float) -> Imu:
        sums = np.array([0, 0, self._turned, self._gained_x, self._gained_y, 0])
        spike = _IMU_SPIKE if self._rng.random() < self._outliers else 1
        noise = spike * self._noise * self._rng.standard_normal(6)
        roll, pitch, yaw, x, y, z = (sums / (self._seconds or 1) + self._bias + noise).tolist()
        self._turned = self._gained_x = self._gained_y = self._seconds = 0.0
        return Imu(
            stamp=stamp, angular_velocity=(roll, pitch, yaw), acceleration=(x, y, z + _GRAVITY)
        )


def read_landmarks(
    sensor: RangeBearingSettings,
    landmarks: Sequence[tuple[float, float]],
    scene: Scene,
    pose: Pose2,
    stamp: float,
    rng: Generator,
) -> RangeBearings:
    """Those in range, in view and not hidden, from right to left."""
    eye, half = pose.compose(sensor.mount), sensor.field_of_view / 2
    sightings = []
    for number, (x, y) in enumerate(landmarks):
        metres = hypot(x - eye.x, y - eye.y)
        bearing = wrap_angle(atan2(y - eye.y, x - eye.x) - eye.heading)
        if metres > sensor.range_max or abs(bearing) > half:
            continue
        hidden = scene.cast(eye, np.array([bearing]), metres)[0] < metres - _ON_A_WALL
        if hidden or (luck := rng.random()) > 1 - sensor.dropouts:
            continue
        if luck < sensor.outliers:
            metres, bearing = rng.uniform(0, sensor.range_max), rng.uniform(-half, half)
        else:
            metres = max(rng.normal(metres, sensor.range_noise), 0.0)
            bearing = wrap_angle(rng.normal(bearing, sensor.bearing_noise))
        sightings.append((bearing, metres, number if sensor.identifies else -1))
    bearings, ranges, ids = zip(*sorted(sightings), strict=True) if sightings else ((), (), ())
    return RangeBearings(stamp=stamp, ranges=ranges, bearings=bearings, ids=ids, mount=sensor.mount)
