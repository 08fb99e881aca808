"""An extended Kalman filter for a ground robot's odometry, gyroscope and satellite fixes.

Odometry and a gyroscope each report the motion since their own last reading. So the state holds
those motions too, and each reading is compared with exactly the stretch of time that it covers.
"""

import copy
from dataclasses import dataclass
from math import atan2, cos, exp, hypot, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.estimation.kalman import ExtendedKalmanFilter, KalmanFilter, chi_square_gate
from flow_components.estimation.pose_belief import PoseBelief, compose_jacobians
from flow_components.geometry import Pose2, wrap_angle

_POSE = slice(0, 3)
_RATES = slice(3, 6)  # forward and left, in odometry's own metres, and turn
_DRIVEN = slice(6, 9)  # the same, summed since the last odometry
_TURNED, _BIAS, _SCALE = 9, 10, 11  # the turn since the last gyro reading, and the sensors' faults
_DRIFT = slice(12, 14)  # the slow error of fixes, in units of its standard deviation
_STATES = 14

_AGILITY = np.array([1.0, 1.0, 4.0])  # the variance that each rate gains in a second
_LEAST_VARIANCE = 1e-10
_LONGEST_GYRO_GAP = 0.5  # seconds; over more, a reading does not stand for the whole gap
_FASTEST = 100.0  # metres or radians a second; more is a reset of the odometry, or a fault
_SLIP_GATE = 25.0
_REFUSALS_TO_START_OVER = 10
_SURE_HEADING = 0.1  # radians, from which on the filter's linearization can be trusted


@dataclass(frozen=True, kw_only=True)
class FusionSettings:
    """Each is as the `PoseFusion` parameter of the same name."""

    position_noise: float = 0.02
    heading_noise: float = 0.05
    scale_error: float = 0.02
    gyro_noise: float = 0.001
    gyro_bias: float = 0.01
    gyro_bias_walk: float = 1e-5
    gps_drift_time: float = 60.0
    antenna: tuple[float, float] = (0.0, 0.0)
    gate: float = 0.999


class Wheels(NamedTuple):
    stamp: float
    pose: Pose2


class Gyro(NamedTuple):
    stamp: float
    turn_rate: float


class Position(NamedTuple):
    """The antenna's, with the standard deviations of its quick and of its slow error."""

    stamp: float
    x: float
    y: float
    noise: float
    drift: float


class Placement(NamedTuple):
    stamp: float
    belief: PoseBelief


Measurement = Wheels | Gyro | Position | Placement


class Fusion:
    """The belief after some measurements. `after` gives the next one, and leaves this as it is.

    Without a `start`, the heading could be anything, which no linearization survives. Until the
    fixes have shown it, the base reckons in a frame of its own, and a second, linear filter finds
    where that frame lies.
    """

    def __init__(self, settings: FusionSettings, start: PoseBelief | None) -> None:
        self.stamp: float | None = None
        self.refusals = 0
        """Fixes in a row that the gate refused."""
        self._settings = settings
        sigmas = np.zeros(_STATES)
        sigmas[_RATES], sigmas[_DRIFT] = 10.0, 1.0
        sigmas[_BIAS], sigmas[_SCALE] = settings.gyro_bias, settings.scale_error
        self._filter = ExtendedKalmanFilter(np.zeros(_STATES), np.diag(sigmas**2), angles=[2])
        self._wheels: Wheels | None = None
        self._gyro: Gyro | None = None
        # Over the place of the own frame's origin, the cosine and sine of its turn, and the drift.
        self._frame: KalmanFilter | None = None
        self._is_placed = start is not None
        if start is not None:
            self._reset(_POSE, *start)

    @property
    def belief(self) -> PoseBelief | None:
        """About the pose. None until there is a start or a fix."""
        if self._frame is None and not self._is_placed:
            return None
        mean, covariance = self._on_the_map()
        return PoseBelief(mean[_POSE].copy(), covariance[_POSE, _POSE].copy())

    def after(self, measurement: Measurement) -> "Fusion":
        """The measurement must not be older than `stamp`."""
        later = copy.copy(self)
        later._filter, later._frame = copy.copy(self._filter), copy.copy(self._frame)
        if self.stamp is not None and measurement.stamp > self.stamp:
            later._predict(measurement.stamp - self.stamp)
        later.stamp = measurement.stamp
        match measurement:
            case Wheels():
                later._take_wheels(measurement)
            case Gyro():
                later._take_gyro(measurement)
            case Position():
                later._take_position(measurement)
            case Placement():
                later._reset(_POSE, *measurement.belief)
                later._frame, later._is_placed = None, True
        return later

    def _predict(self, seconds: float) -> None:
        """The rates wander at random, and everything else sums them."""
        mean, kept = self._filter.mean, exp(-seconds / self._settings.gps_drift_time)
        forward, left, turn = (mean[_RATES] * seconds).tolist()
        c, s = cos(mean[2] + turn / 2), sin(mean[2] + turn / 2)
        unscaled, gain = (c * forward - s * left, s * forward + c * left), 1 + mean[_SCALE]
        c, s, dx, dy = gain * c, gain * s, gain * unscaled[0], gain * unscaled[1]
        by_motion = np.zeros((_STATES, 3))
        by_motion[_POSE] = (c, -s, -dy / 2), (s, c, dx / 2), (0, 0, 1)
        by_motion[_DRIVEN], by_motion[_TURNED, 2] = np.eye(3), 1

        moved = mean.copy()
        moved[_POSE] += dx, dy, turn
        moved[_DRIVEN] += forward, left, turn
        moved[_TURNED] += turn
        moved[_DRIFT] *= kept
        jacobian = np.eye(_STATES)
        jacobian[:, _RATES] += by_motion * seconds
        jacobian[:2, 2], jacobian[:2, _SCALE] = (-dy, dx), unscaled
        jacobian[_DRIFT, _DRIFT] *= kept
        # White acceleration acts through its mean, and through when in the step it comes.
        by_mean = by_motion * (seconds / 2)
        by_mean[_RATES] = np.eye(3)
        noise = (by_mean * (_AGILITY * seconds)) @ by_mean.T
        noise += (by_motion * (_AGILITY * seconds**3 / 12)) @ by_motion.T
        noise[_BIAS, _BIAS] = self._settings.gyro_bias_walk**2 * seconds
        noise[_DRIFT, _DRIFT] = (1 - kept**2) * np.eye(2)
        self._filter.predict(moved, jacobian, noise)
        if self._frame is not None:
            shares = np.array([1, 1, 1, 1, kept, kept])
            self._frame.predict(np.diag(shares), np.diag(1 - shares**2))

    def _take_wheels(self, wheels: Wheels) -> None:
        last, self._wheels = self._wheels, wheels
        if last is not None:
            measured = np.array(last.pose.between(wheels.pose).log())
            if np.abs(measured).max() <= _FASTEST * (wheels.stamp - last.stamp):
                self._compare_motion(measured)
        self._reset(_DRIVEN, 0.0, 0.0)

    def _compare_motion(self, measured: Floats) -> None:
        settings, mean = self._settings, self._filter.mean
        metres, radians = hypot(measured[0], measured[1]), abs(measured[2])
        shift = settings.position_noise**2 * metres + _LEAST_VARIANCE
        swing = settings.heading_noise**2 * (metres + radians) + _LEAST_VARIANCE
        noise = np.diag([shift, shift, swing])
        jacobian, residual = np.eye(_STATES)[_DRIVEN], measured - mean[_DRIVEN]
        residual[2] = wrap_angle(float(residual[2]))
        # Wheels that slip, or stand while the base is turned, contradict the gyroscope.
        rows = 3
        if self._gyro is not None and self.stamp is not None:
            surprise = self._filter.squared_distance(residual[2], jacobian[2], swing)
            if self.stamp - self._gyro.stamp <= _LONGEST_GYRO_GAP and surprise > _SLIP_GATE:
                rows = 2
        self._filter.update(residual[:rows], jacobian[:rows], noise[:rows, :rows])

    def _take_gyro(self, gyro: Gyro) -> None:
        if not abs(gyro.turn_rate) <= _FASTEST:
            return
        last, self._gyro = self._gyro, gyro
        if last is not None and 0 < (seconds := gyro.stamp - last.stamp) <= _LONGEST_GYRO_GAP:
            jacobian = np.zeros(_STATES)
            jacobian[_TURNED], jacobian[_BIAS] = 1, seconds
            residual = gyro.turn_rate * seconds - jacobian @ self._filter.mean
            self._filter.update(residual, jacobian, self._settings.gyro_noise**2 * seconds)
        self._reset(slice(_TURNED, _TURNED + 1), 0.0, 0.0)

    def _take_position(self, fix: Position) -> None:
        if self.refusals >= _REFUSALS_TO_START_OVER or not (self._is_placed or self._frame):
            self._start_frame(fix)
        mean, gate = self._filter.mean, chi_square_gate(self._settings.gate, 2)
        pose, antenna = Pose2(*mean[_POSE].tolist()), Pose2(*self._settings.antenna)
        x, y, _ = pose.compose(antenna)
        noise = fix.noise**2 * np.eye(2)
        if self._frame is None:
            jacobian = np.zeros((2, _STATES))
            jacobian[:, _POSE] = compose_jacobians(pose, antenna)[0][:2]
            jacobian[:, _DRIFT] = fix.drift * np.eye(2)
            residual = (fix.x - x, fix.y - y) - fix.drift * mean[_DRIFT]
            taken = self._filter.update(residual, jacobian, noise, gate)
        else:
            model = (1, 0, x, -y, fix.drift, 0), (0, 1, y, x, 0, fix.drift)
            noise += np.trace(self._filter.covariance[:2, :2]) * np.eye(2)
            taken = self._frame.update((fix.x, fix.y), model, noise, gate)
            if self._frame.covariance[2, 2] <= _SURE_HEADING**2 and self._frame_is_rigid():
                self._filter.mean, self._filter.covariance = self._on_the_map()
                self._frame, self._is_placed = None, True
        self.refusals = 0 if taken else self.refusals + 1

    def _start_frame(self, fix: Position) -> None:
        heading = float(self._on_the_map()[0][2])
        self._reset(_POSE, 0.0, 0.0)
        self._reset(_DRIFT, 0.0, 0.0)
        far = 100 * (1 + fix.noise + fix.drift)
        self._frame = KalmanFilter(
            (fix.x, fix.y, cos(heading), sin(heading), 0, 0), np.diag([far, far, 1, 1, 1, 1]) ** 2
        )

    def _frame_is_rigid(self) -> bool:
        """Wheels that spin on the spot shrink it, and tell no heading."""
        return self._frame is not None and hypot(*self._frame.mean[2:4]) > 0.5

    def _on_the_map(self) -> tuple[Floats, Floats]:
        """The whole state, with the pose carried from the base's own frame if it is in that."""
        mean, covariance = self._filter.mean, self._filter.covariance
        if self._frame is None:
            return mean, covariance
        east, north, c, s, *drift = self._frame.mean.tolist()
        x, y, heading = mean[_POSE].tolist()
        squared = max(c * c + s * s, 1e-6)
        by_state, by_frame = np.eye(_STATES), np.zeros((_STATES, 6))
        by_state[:2, :2] = (c, -s), (s, c)
        by_frame[_POSE, :4] = (1, 0, x, -y), (0, 1, y, x), (0, 0, -s / squared, c / squared)
        by_frame[_DRIFT, 4:] = np.eye(2)
        mean = mean.copy()
        mean[:2], mean[_DRIFT] = (east + c * x - s * y, north + s * x + c * y), drift
        mean[2] = wrap_angle(heading + atan2(s, c))
        covariance = by_state @ covariance @ by_state.T
        covariance += by_frame @ self._frame.covariance @ by_frame.T
        # No heading is less sure than one drawn from the whole circle.
        if (excess := sqrt(3 * covariance[2, 2]) / pi) > 1:
            covariance[2] /= excess
            covariance[:, 2] /= excess
        return mean, covariance

    def _reset(self, states: slice, mean: Floats | float, covariance: Floats | float) -> None:
        means, covariances = self._filter.mean.copy(), self._filter.covariance.copy()
        covariances[states] = covariances[:, states] = 0
        means[states], covariances[states, states] = mean, covariance
        self._filter.mean, self._filter.covariance = means, covariances
