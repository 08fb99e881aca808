"""A round body that moves through a scene, and the record of where it has been."""

from math import ceil, hypot

import numpy as np

from flow_components.control.drive_models import Twist
from flow_components.geometry import Pose2
from flow_components.sim.scene import Scene

_TOUCHING = 0.002  # metres: a bumper's travel
_PARTED = 0.01  # metres: a robot that draws back less than this is still in the same collision
_HALVINGS = 10  # of a step, in the search for the place of contact


class Body:
    """It stops dead against what it hits, and can still turn there. Its wheels spin on."""

    def __init__(self, scene: Scene, start: Pose2, radius: float) -> None:
        self._scene, self._start = scene, start
        self.pose, self.radius = start, radius
        self.collisions = 0
        self.distance = 0.0
        self.seen = np.zeros_like(scene.solid)
        self._covered = np.zeros_like(scene.solid)
        self._colliding = False
        self.contact: float | None = None
        """The bearing of what it is pressed against, if anything."""
        scene.step_onto(self._covered, start, radius)

    def gap(self, pose: Pose2) -> float:
        """Metres between the body, if it were at `pose`, and the nearest thing close to it."""
        return self._scene.nearest(pose, self.radius + _PARTED)[0] - self.radius

    def move(self, motion: Twist, struck: bool = False) -> Twist:
        """Go as far along an arc as there is room for, and give the motion that was made.

        `struck` says that something else has run into the body.
        """
        forward, left, turn = motion
        length = hypot(forward, left)
        before, share = self.pose, 1.0
        self.pose = end = before.compose(Pose2.exp(motion))
        steps = ceil(2 * length / self.radius)  # so short that no wall, however thin, is jumped
        for step in range(1, steps + 1):
            pose = end if step == steps else _along(before, motion, step / steps)
            if self._scene.step_onto(self._covered, pose, self.radius):
                continue
            # Another robot may overlap it a little, and it must be able to leave that one.
            if self.gap(pose) < (least := min(self.gap(before), 0.0)):
                share = self._last_clear(before, motion, (step - 1) / steps, step / steps, least)
                self.pose = _along(before, motion, share)._replace(heading=end.heading)
                self._scene.step_onto(self._covered, self.pose, self.radius)
                struck = True
                break
        self.distance += share * length
        if struck or self._colliding:
            self._feel(struck)
        return share * forward, share * left, turn

    def shares(self) -> tuple[float, float]:
        """Of the reachable floor: how much a lidar ray has crossed, and how much the body has."""
        floor = self._scene.reachable_floor(self._start, self.radius)
        cells = np.count_nonzero(floor)
        seen, covered = (np.count_nonzero(floor & marks) for marks in (self.seen, self._covered))
        return float(seen / cells), float(covered / cells)

    def _last_clear(
        self, pose: Pose2, motion: Twist, clear: float, blocked: float, least: float
    ) -> float:
        """The greatest share of the motion, between two, that leaves a gap of at least `least`."""
        for _ in range(_HALVINGS):
            middle = (clear + blocked) / 2
            if self.gap(_along(pose, motion, middle)) < least:
                blocked = middle
            else:
                clear = middle
        return clear

    def _feel(self, struck: bool) -> None:
        metres, bearing = self._scene.nearest(self.pose, self.radius + _PARTED)
        self.collisions += not self._colliding
        self._colliding = struck or metres < self.radius + _PARTED
        self.contact = bearing if struck or metres < self.radius + _TOUCHING else None


def _along(pose: Pose2, motion: Twist, share: float) -> Pose2:
    return pose.compose(Pose2.exp((share * motion[0], share * motion[1], share * motion[2])))
