"""How wheels move a base, and back again (Siegwart and Nourbakhsh, chapter 3).

A twist is `(forward, left, turn)`. The models are linear in the wheels, so they hold alike for
speeds at the rim and for distances rolled.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import atan, cos, pi, sin, sqrt, tan
from typing import ClassVar

Twist = tuple[float, float, float]
Wheels = tuple[float, ...]


class DriveModel(ABC):
    """Wheels are counted left before right, and front before rear."""

    wheels: ClassVar[int]
    """How many are driven and have an encoder."""
    max_steering: float = 0.0

    @abstractmethod
    def forward(self, wheels: Sequence[float], steering: float = 0.0) -> Twist:
        """The base's twist."""

    @abstractmethod
    def inverse(self, twist: Twist) -> tuple[Wheels, float]:
        """The wheels and the steering angle that give a twist, or the nearest one possible."""

    def _by_steering(self, wheels: Sequence[float], steering: float) -> Twist | None:
        """The derivative of `forward` by the steering angle, if there is one."""
        return None

    def _within_lock(self, steering: float) -> float:
        return min(max(steering, -self.max_steering), self.max_steering)


@dataclass(frozen=True)
class Differential(DriveModel):
    """Two wheels, `track` metres apart."""

    track: float
    wheels = 2

    def forward(self, wheels: Sequence[float], steering: float = 0.0) -> Twist:
        left, right = wheels
        return (left + right) / 2, 0.0, (right - left) / self.track

    def inverse(self, twist: Twist) -> tuple[Wheels, float]:
        forward, _, turn = twist
        return (forward - turn * self.track / 2, forward + turn * self.track / 2), 0.0


@dataclass(frozen=True)
class Ackermann(DriveModel):
    """A car that drives its two rear wheels. The base's origin is midway between them.

    The steering angle is that of a single wheel midway between the front ones.
    """

    track: float
    wheelbase: float
    max_steering: float = 0.6
    wheels = 2

    def forward(self, wheels: Sequence[float], steering: float = 0.0) -> Twist:
        forward = sum(wheels) / 2
        return forward, 0.0, forward * tan(steering) / self.wheelbase

    def inverse(self, twist: Twist) -> tuple[Wheels, float]:
        forward, _, turn = twist
        steering = self._within_lock(atan(turn * self.wheelbase / forward)) if forward else 0.0
        spread = forward * tan(steering) / self.wheelbase * self.track / 2
        return (forward - spread, forward + spread), steering

    def _by_steering(self, wheels: Sequence[float], steering: float) -> Twist:
        return 0.0, 0.0, sum(wheels) / 2 / (self.wheelbase * cos(steering) ** 2)


@dataclass(frozen=True)
class Tricycle(DriveModel):
    """One front wheel both drives and steers. The base's origin is midway between the others."""

    wheelbase: float
    max_steering: float = pi / 2
    wheels = 1

    def forward(self, wheels: Sequence[float], steering: float = 0.0) -> Twist:
        (front,) = wheels
        return front * cos(steering), 0.0, front * sin(steering) / self.wheelbase

    def inverse(self, twist: Twist) -> tuple[Wheels, float]:
        forward, across = twist[0], twist[2] * self.wheelbase
        wanted = atan(across / forward) if forward else pi / 2 * ((across > 0) - (across < 0))
        steering = self._within_lock(wanted)
        if steering != wanted:
            return (forward / cos(steering),), steering
        return (forward * cos(steering) + across * sin(steering),), steering

    def _by_steering(self, wheels: Sequence[float], steering: float) -> Twist:
        (front,) = wheels
        return -front * sin(steering), 0.0, front * cos(steering) / self.wheelbase


@dataclass(frozen=True)
class Mecanum(DriveModel):
    """Four wheels with rollers at 45 degrees, whose axes form an X when seen from above."""

    track: float
    wheelbase: float
    wheels = 4

    def forward(self, wheels: Sequence[float], steering: float = 0.0) -> Twist:
        front_left, front_right, rear_left, rear_right = wheels
        return (
            (front_left + front_right + rear_left + rear_right) / 4,
            (front_right - front_left + rear_left - rear_right) / 4,
            (front_right - front_left + rear_right - rear_left) / 2 / (self.track + self.wheelbase),
        )

    def inverse(self, twist: Twist) -> tuple[Wheels, float]:
        forward, left, turn = twist
        spin = turn * (self.track + self.wheelbase) / 2
        return (
            forward - left - spin,
            forward + left + spin,
            forward + left - spin,
            forward - left + spin,
        ), 0.0


def slip_errors(
    model: DriveModel, rolled: Sequence[float], steering: float, slip: float, steering_slip: float
) -> list[Twist]:
    """What one standard deviation of each independent error adds to a step's twist.

    Over one metre, each wheel errs by `slip` metres and the mean steering angle by
    `steering_slip` radians. Variances grow in step with the distance, however it is cut up.
    """
    errors = []
    for index, metres in enumerate(rolled):
        alone = [0.0] * model.wheels
        alone[index] = slip * sqrt(abs(metres))
        errors.append(model.forward(alone, steering))
    if (slope := model._by_steering(rolled, steering)) and (travel := abs(sum(rolled))):
        angle = steering_slip / sqrt(travel / model.wheels)
        errors.append((slope[0] * angle, slope[1] * angle, slope[2] * angle))
    return errors
