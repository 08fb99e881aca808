"""Steering round an obstacle, along the tangent to a circle of safety round it."""

from math import pi

import numpy as np

from flow_components.control.free_travel import Points
from flow_components.control.motion_limits import Twist
from flow_components.reactive.behavior import Metres, ScanBehavior, head_for


def tangents(points: Points, room: float) -> tuple[float, float]:
    """The nearest bearings to the left and right on which a line passes all points at `room`.

    `points` are x + iy in the base's frame. Both are 0 if straight ahead will do, and beyond pi
    where no way leads out. A point at range d hides asin(room / d) on each side of itself.
    """
    half = np.arcsin(room / np.maximum(np.abs(points), room))

    def swing(bearings: Points) -> float:
        middles = np.angle(bearings)
        middles = np.where(middles + half < 0, middles + 2 * pi, middles)
        clear = 0.0
        for begins, ends in sorted(
            zip((middles - half).tolist(), (middles + half).tolist(), strict=True)
        ):
            if begins >= clear:
                break
            clear = max(clear, ends)
        return clear

    return swing(points), -swing(points.conj())


class ObstacleSteering(ScanBehavior):
    """Steer round what lies ahead, by the nearer side. While the way is clear, ask for nothing."""

    clearance: Metres = 0.12
    """Metres between the body and the obstacle, as it passes."""
    sight: Metres = 0.5
    """Metres from the body within which an obstacle counts."""

    def start(self) -> None:
        super().start()
        self._bearing = 0.0

    def _reach(self) -> float:
        return self.radius + self.sight

    def _steer(self, points: Points) -> Twist | None:
        room = self.radius + self.clearance
        left, right = tangents(points[np.abs(points) < self._reach()], room)
        # It keeps to the side that it chose until the way is clear, or it would waver head on.
        goes_left = self._bearing > 0 if self._bearing else left <= -right
        self._bearing = left if goes_left else right
        if not self._bearing:
            return None
        return head_for(self._bearing, room, self.speed, self.max_turn_rate)
