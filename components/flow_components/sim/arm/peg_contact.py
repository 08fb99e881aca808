"""A peg on a springy wrist, against a plate with a round hole and no chamfer."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from flow_components.arrays import Floats

_STEP = 0.00003  # metres: the peg must not skip over the hole


@dataclass
class PegContact:
    """Places are relative to the middle of the hole's mouth, with z up.

    The wrist's spring pulls `tip` towards where a rigid arm would hold it. Friction is Coulomb's.
    """

    tip: Floats
    clearance: float
    """The hole's radius minus the peg's."""
    depth: float
    plate: float
    """Half of its side."""
    stiffness: float
    friction: float
    is_in_hole: bool = False

    def __post_init__(self) -> None:
        self._rigid = self.tip.copy()

    @property
    def force(self) -> Floats:
        """What the plate puts on the peg."""
        return self.stiffness * (self.tip - self._rigid)

    def move(self, rigid: Floats, tilt: float) -> None:
        """`tilt` is the tangent of the peg's angle from the vertical."""
        start = self._rigid
        is_near = min(rigid[2], start[2]) < 0 and np.abs(rigid[:2]).max() < self.plate
        parts = int(np.linalg.norm(rigid - start) / _STEP) + 1 if is_near else 1
        for part in range(1, parts + 1):
            self._rigid = start + (rigid - start) * (part / parts)
            self._settle(tilt)

    def _settle(self, tilt: float) -> None:
        rigid = self._rigid
        if not self.is_in_hole:
            if rigid[2] >= 0 or np.abs(rigid[:2]).max() > self.plate:
                self.tip = rigid.copy()
                return
            lag = _at_most(self.tip[:2] - rigid[:2], self.friction * -rigid[2])
            self.tip = np.append(rigid[:2] + lag, 0.0)
            self.is_in_hole = hypot(*self.tip[:2]) <= self.clearance
        if self.is_in_hole:
            place = _at_most(rigid[:2], self.clearance)
            drag = self.friction * hypot(*(place - rigid[:2]))
            # A tilted peg touches both sides of the hole, and wedges, once it has no play left.
            deepest = min(self.depth, 2 * self.clearance / max(tilt, 1e-12))
            z = max(min(max(self.tip[2], rigid[2] - drag), rigid[2] + drag), -deepest)
            self.tip, self.is_in_hole = np.append(place, z), bool(z <= 0)


def _at_most(vector: Floats, length: float) -> Floats:
    size = hypot(*vector)
    return vector if size <= length else vector * (length / size)
