"""How a round robot may move."""

import math
from typing import NamedTuple

_SETTLING = 0.4  # seconds; near its target a speed falls in proportion, to allow for motor lag


class Twist(NamedTuple):
    """The motion of a base that does not go sideways."""

    speed: float = 0.0
    turn_rate: float = 0.0


class MotionLimits(NamedTuple):
    """Metres, radians and seconds. `margin` is the least gap between the body and an obstacle."""

    radius: float = 0.15
    margin: float = 0.03
    max_speed: float = 0.5
    max_turn_rate: float = 1.5
    acceleration: float = 0.8
    turn_acceleration: float = 4.0

    @property
    def room(self) -> float:
        return self.radius + self.margin

    @property
    def braking_distance(self) -> float:
        """From the top speed, with half the braking that there is."""
        return self.max_speed**2 / self.acceleration

    def speed_to_stop_in(self, distance: float) -> float:
        return _approach(max(distance, 0.0), self.max_speed, self.acceleration)

    def turn_through(self, angle: float) -> Twist:
        """A turn on the spot that will come to rest after `angle`."""
        rate = _approach(abs(angle), self.max_turn_rate, self.turn_acceleration)
        return Twist(0.0, math.copysign(rate, angle))

    def along(self, curvature: float, speed: float) -> Twist:
        """Drive an arc, more slowly if the turn would be too fast."""
        speed /= max(abs(speed * curvature) / self.max_turn_rate, 1.0)
        return Twist(speed, speed * curvature)

    def ramp(self, last: Twist, wanted: Twist, seconds: float) -> Twist:
        """Limit how fast the speeds grow, and keep the curvature. Braking is never held back."""
        share = 1.0
        for old, new, most in zip(
            last, wanted, (self.acceleration, self.turn_acceleration), strict=True
        ):
            allowed = (abs(old) if old * new > 0 else 0.0) + most * seconds
            share = min(share, allowed / abs(new)) if new else share
        return Twist(share * wanted.speed, share * wanted.turn_rate)


def _approach(remaining: float, top: float, acceleration: float) -> float:
    # Half the braking that there is, which leaves the rest for surprises.
    return min(top, math.sqrt(acceleration * remaining), remaining / _SETTLING)
