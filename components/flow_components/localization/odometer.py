"""The component that turns encoder counts into odometry."""

from math import isfinite
from typing import Annotated

import flow
from flow_components.control.chassis import (
    Chassis,
    CountsPerTurn,
    Length,
    count_change,
    metres_per_count,
)
from flow_components.control.drive_models import slip_errors
from flow_components.localization.wheel_odometry import DeadReckoning
from flow_components.messages import EncoderCounts, Odometry

# Readings that come in a burst have stamps closer together than the moments they were taken.
_STAMP_PLAY = 0.05


class Odometer(Chassis):
    """Follow the base's pose, and its covariance, from where it starts."""

    wheel_radius: Length
    """Metres."""
    counts_per_turn: CountsPerTurn
    """Encoder counts for one turn of a wheel, after any gears."""
    slip: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.01
    """Metres: the standard deviation of a wheel's error after it rolls one metre."""
    steering_slip: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.01
    """Radians: the standard deviation of the steering angle's mean error over one metre."""
    max_wheel_speed: Annotated[float, flow.Bounds(gt=0)] = 10.0
    """Metres a second. A faster change is taken for a counter's reset, and moves nothing."""
    min_period: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.0
    """Seconds. A reading that comes sooner is skipped; the next one holds its counts too."""

    encoders = flow.Input(EncoderCounts)
    """The wheels' counts, and the steering angle."""
    odometry = flow.Output(Odometry)
    """The pose, speeds and covariance at each reading."""

    def start(self) -> None:
        self._model = self._drive_model()
        self._metres_per_count = metres_per_count(self.wheel_radius, self.counts_per_turn)
        self._last: EncoderCounts | None = None
        self._reckoning = DeadReckoning()
        self._speeds = (0.0, 0.0, 0.0)
        self._jumps = 0

    @flow.on(encoders)
    def integrate(self, reading: EncoderCounts) -> None:
        if len(reading.counts) != self._model.wheels or reading.modulus < 2:
            self.fail(
                f"the {self.drive} drive needs {self._model.wheels} counts and a modulus above 1, "
                f"but got {reading.counts} and {reading.modulus}"
            )
            return
        if not isfinite(reading.steering):
            return
        if self._last is not None:
            if 0 <= reading.stamp - self._last.stamp < self.min_period:
                return
            self._move(self._last, reading)
        self._last = reading
        self.odometry.send(
            Odometry(
                stamp=reading.stamp,
                pose=self._reckoning.pose,
                speed=self._speeds[0],
                sideways_speed=self._speeds[1],
                turn_rate=self._speeds[2],
                covariance=self._reckoning.covariance,
            )
        )

    def _move(self, last: EncoderCounts, reading: EncoderCounts) -> None:
        rolled = [
            self._metres_per_count * count_change(before, after, reading.modulus)
            for before, after in zip(last.counts, reading.counts, strict=True)
        ]
        seconds = reading.stamp - last.stamp
        possible = self.max_wheel_speed * (abs(seconds) + _STAMP_PLAY) + self._metres_per_count
        if max(map(abs, rolled)) > possible:
            self._jumps += 1
            if self._jumps.bit_count() == 1:  # ever more seldom
                self.log.warning(
                    f"the counts jumped from {last.counts} to {reading.counts}, which is ignored "
                    f"({self._jumps} so far): a counter was reset, or its modulus is wrong"
                )
            return
        steering = (last.steering + reading.steering) / 2
        motion = self._model.forward(rolled, steering)
        errors = slip_errors(self._model, rolled, steering, self.slip, self.steering_slip)
        self._reckoning.advance(motion, errors)
        if seconds > 0:
            self._speeds = motion[0] / seconds, motion[1] / seconds, motion[2] / seconds
