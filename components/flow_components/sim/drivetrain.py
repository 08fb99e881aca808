"""Simulated motors, wheels and encoders."""

from collections.abc import Sequence
from math import copysign, exp, floor, inf, isfinite, log, sqrt

import numpy as np

from flow_components.control.drive_models import DriveModel, Twist
from flow_components.sim.settings import MotorSettings, WheelSettings


def spin(speed: float, push: float, drag: float, lag: float, seconds: float) -> tuple[float, float]:
    """A motor's speed after `seconds`, and how far it has rolled.

    This solves `lag dv/dt = push - drag sign(v) - v` exactly. Dry friction, `drag`, is what makes
    the dead band, and what brings a wheel to a true stop.
    """
    if not speed and abs(push) <= drag:
        return 0.0, 0.0
    settled = push - copysign(drag, speed or push)
    if settled * speed < 0 and (until_rest := lag * log(1 - speed / settled)) < seconds:
        end, onward = spin(0.0, push, drag, lag, seconds - until_rest)
        return end, settled * until_rest + lag * speed + onward
    end = settled + (speed - settled) * exp(-seconds / lag)
    return end, settled * seconds + lag * (speed - end)


class Drivetrain:
    """Speeds and distances are at the wheels' rims."""

    def __init__(
        self,
        model: DriveModel,
        motors: MotorSettings,
        wheels: WheelSettings,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._motors, self._wheels, self._rng = model, motors, wheels, rng
        # Drag and strength are both in metres a second: the speeds that they take away and give.
        unloaded = motors.top_speed / (1 - motors.dead_band)
        self._drag = unloaded * motors.dead_band
        spreads = rng.standard_normal((2, model.wheels)).clip(-3, 3)
        self._strengths: list[float] = (unloaded * (1 + motors.mismatch * spreads[0])).tolist()
        self._sizes: list[float] = (1 + wheels.radius_error * spreads[1]).tolist()
        self._speeds = [0.0] * model.wheels
        self._rolled = [0.0] * model.wheels
        self._efforts: Sequence[float] = self._speeds.copy()
        self._noise: list[list[float]] = []
        self._valid_until = -inf
        self.steering = self._wanted_steering = 0.0

    def set_efforts(self, efforts: Sequence[float], steering: float, valid_until: float) -> None:
        """A command that is not finite stops the motors."""
        if isfinite(sum(efforts) + steering + valid_until):
            self._efforts = [min(max(effort, -1.0), 1.0) for effort in efforts]
            self._wanted_steering = self._model._within_lock(steering)
            self._valid_until = valid_until
        else:
            self._valid_until = -inf

    def set_speeds(self, speeds: Sequence[float], steering: float, valid_until: float) -> None:
        """As a base with loops of its own does: each motor gets the effort that its speed needs."""
        efforts = [
            (speed + copysign(self._drag, speed)) / strength if speed else 0.0
            for speed, strength in zip(speeds, self._strengths, strict=True)
        ]
        self.set_efforts(efforts, steering, valid_until)

    def counts(self, metres_per_count: float) -> tuple[int, ...]:
        modulus = 1 << self._wheels.counter_bits
        return tuple([floor(metres / metres_per_count + 0.5) % modulus for metres in self._rolled])

    def advance(self, now: float, seconds: float) -> Twist:
        """Run for the `seconds` up to `now`. Gives the base's motion, if nothing is in its way."""
        powered = now <= self._valid_until + 1e-9
        if not (powered or any(self._speeds)):
            return 0.0, 0.0, 0.0
        steering = self.steering
        if powered and steering != self._wanted_steering:
            most = self._motors.steering_rate * seconds
            self.steering = min(max(self._wanted_steering, steering - most), steering + most)
            steering = (steering + self.steering) / 2
        if not self._noise:  # many steps' worth, since each call on the generator is slow
            self._noise = self._rng.standard_normal((256, self._model.wheels + 1)).tolist()
        noise = self._noise.pop()
        ground = []
        for wheel, strength in enumerate(self._strengths):
            push = strength * self._efforts[wheel] if powered else 0.0
            self._speeds[wheel], rolled = spin(
                self._speeds[wheel], push, self._drag, self._motors.lag, seconds
            )
            self._rolled[wheel] += rolled
            slipped = self._wheels.slip * sqrt(abs(rolled)) * noise[wheel]
            ground.append(rolled * self._sizes[wheel] + slipped)
        forward, left, turn = self._model.forward(ground, steering)
        if (slope := self._model._by_steering(ground, steering)) and (travel := abs(sum(ground))):
            error = self._wheels.steering_slip / sqrt(travel / len(ground)) * noise[-1]
            return forward + slope[0] * error, left, turn + slope[2] * error
        return forward, left, turn
