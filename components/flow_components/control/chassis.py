"""The parameters that describe a base's wheels, and the arithmetic of their encoders."""

from math import pi, tau
from typing import Annotated, Literal

import flow
from flow_components.control.drive_models import (
    Ackermann,
    Differential,
    DriveModel,
    Mecanum,
    Tricycle,
)

Length = Annotated[float, flow.Bounds(ge=1e-3, le=100)]
CountsPerTurn = Annotated[float, flow.Bounds(ge=1, le=1e12)]


class Chassis(flow.Component):
    """A component that knows how the wheels are laid out."""

    drive: Literal["differential", "ackermann", "tricycle", "mecanum"] = "differential"
    """How the wheels move the base."""
    track: Length
    """Metres between the left and right wheels, where they touch the floor."""
    wheelbase: Length = 0.2
    """Metres between the front and rear axles. A differential drive has no use for it."""
    max_steering: Annotated[float, flow.Bounds(gt=0, le=1.5708)] | None = None
    """Radians to either side. By default 0.6 for a car, and a right angle for a tricycle."""

    def _drive_model(self) -> DriveModel:
        match self.drive:
            case "differential":
                return Differential(self.track)
            case "mecanum":
                return Mecanum(self.track, self.wheelbase)
            case "tricycle":
                return Tricycle(self.wheelbase, self.max_steering or pi / 2)
            case "ackermann":
                lock = self.max_steering or Ackermann.max_steering
                if lock > 1.4:
                    raise flow.InputError(
                        f"max_steering is {lock:g}, but rear wheels cannot push front wheels that "
                        "stand across\n  give at most 1.4 radians, or use drive: tricycle"
                    )
                return Ackermann(self.track, self.wheelbase, lock)


def metres_per_count(wheel_radius: float, counts_per_turn: float) -> float:
    return tau * wheel_radius / counts_per_turn


def count_change(before: int, after: int, modulus: int) -> int:
    """How far a counter that wraps has moved, by the shorter way round."""
    half = modulus // 2
    return (after - before + half) % modulus - half
