"""Wall following: pursue a point on the curve that runs at a set distance from the wall."""

from math import tau
from typing import Literal

import numpy as np

import flow
from flow_components.control.free_travel import Points
from flow_components.control.motion_limits import Twist
from flow_components.reactive.behavior import Metres, ScanBehavior, head_for

_SWEEP = np.linspace(0, tau, 180, endpoint=False)
_OTHER_HAND = 1.0  # a wall on the wrong side seems this much farther, so that it does not take over
_SQUEEZE = 0.9  # of the most room that there is, in a place too narrow for the distance


def along_wall(points: Points, distance: float, side: Literal["left", "right"] = "right") -> float:
    """The bearing of the point, `distance` away, that is also `distance` from the nearest wall.

    `points` are x + iy in the base's frame. One rule serves for straight walls, both kinds of
    corner and dead ends: from the wall, swing away until there is room. With no wall it is 0.
    """
    if side == "left":
        return -along_wall(points.conj(), distance)
    if not len(points):
        return 0.0
    wall = points[(np.abs(points) + _OTHER_HAND * np.maximum(points.imag, 0)).argmin()]
    bearings = np.angle(wall) + _SWEEP
    near = points[np.abs(points) < 2 * distance]
    targets = distance * np.exp(1j * bearings)
    room = np.abs(targets[:, None] - near).min(axis=1, initial=2 * distance)
    first = int((room >= min(distance, _SQUEEZE * room.max())).argmax())
    # Not wrapped if the way on lies behind, so that a dead end is left by turning from the wall.
    return float(bearings[first] - tau * (bearings[first] > 0.75 * tau))


class WallFollower(ScanBehavior):
    """Drive to the nearest wall, and keep it at one side, round corners and out of dead ends."""

    distance: Metres = 0.3
    """Metres from the base's origin to the wall. It enters gaps of more than twice this."""
    side: Literal["left", "right"] = "right"
    """Where the wall is kept."""
    sight: Metres = 3.0
    """Metres within which it looks for a wall. With none, it drives straight on."""

    @flow.on_check
    def leave_room(self) -> None:
        if not self.radius < self.distance < self.sight:
            raise flow.InputError(
                f"distance is {self.distance:g} m, measured from the middle of the robot\n"
                f"  put it between radius ({self.radius:g}) and sight ({self.sight:g})"
            )

    def _reach(self) -> float:
        return self.sight

    def _steer(self, points: Points) -> Twist:
        bearing = along_wall(points, self.distance, self.side)
        return head_for(bearing, self.distance, self.speed, self.max_turn_rate)
