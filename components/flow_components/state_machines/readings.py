"""The numbers that a machine's conditions can read from the robot's sensors."""

import cmath
from math import dist, isfinite, nan

from flow_components.control.free_travel import Points, free_travel
from flow_components.geometry import Pose2, wrap_angle

FARTHEST = 2.0  # metres of free travel, beyond which it does not look

READINGS = {
    **dict.fromkeys(("ahead", "left", "right", "behind"), ("scan",)),
    **dict.fromkeys(("light", "light_bearing"), ("light",)),
    "towards_light": ("scan", "light"),
    **dict.fromkeys(("travelled", "turned"), ("odometry",)),
    "bumped": ("bumper",),
    "time": (),
}
"""The inputs that each one needs."""

DIRECTIONS = {"ahead": 1 + 0j, "left": 1j, "right": -1j, "behind": -1 + 0j}

_MARGIN = 0.05  # metres round the body: more than the guard keeps, so a machine knows first


def room(points: Points | None, direction: complex | None, radius: float) -> float:
    """Metres that the robot could drive in a straight line. NaN if a sensor has failed."""
    if points is None or direction is None:
        return nan
    unit = cmath.rect(1.0, cmath.phase(direction))
    return min(free_travel(points, (unit.real, unit.imag, 0.0), radius + _MARGIN), FARTHEST)


class TripMeter:
    """Adds up the metres travelled, and the radians turned to the left, without wrapping."""

    def __init__(self) -> None:
        self._last: Pose2 | None = None
        self.travelled = self.turned = 0.0

    def add(self, pose: Pose2) -> bool:
        """Says whether the pose could be used."""
        if not isfinite(sum(pose)):
            return False
        last, self._last = self._last or pose, pose
        self.travelled += dist(last[:2], pose[:2])
        self.turned += wrap_angle(pose.heading - last.heading)
        return True
