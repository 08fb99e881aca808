"""Whether the simulated arm, or what it carries, runs into anything."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from flow_components.arrays import Floats
from flow_components.manipulation.arm import Arm
from flow_components.sim.arm.solids import Solid, distances_to, surface_of

GIVE = 0.0005
"""Metres by which things may overlap before they collide."""

_SHARES = np.linspace(0, 1, 32)[:, None]
_PARTED = 0.002  # metres: a contact must open this far before another counts


def axis_points(bones: Floats) -> Floats:
    """Evenly along each bone's axis."""
    return np.asarray(bones[:, None, :3] + _SHARES * (bones[:, None, 3:6] - bones[:, None, :3]))


def gap_between(solid: Solid, others: Sequence[Solid]) -> tuple[float, str]:
    """From a solid to the nearest of the others, if that is close, and that one's role."""
    reach, centre = hypot(*solid.size) / 2 + _PARTED, solid.pose.position
    near = [other for other in others if distances_to(other, centre) < reach]
    surface = surface_of(solid) if near else centre
    gaps = [(float(distances_to(other, surface).min()), other.role) for other in near]
    return min(gaps, default=(np.inf, ""))


class Collisions:
    """Counts each new contact, and stops the motion that would deepen it."""

    def __init__(self, arm: Arm) -> None:
        self.count = 0
        self.last = ""
        self._arm = arm
        self._gap = np.inf
        self._is_touching = False

    def gap(self, bones: Floats, solids: Sequence[Solid]) -> tuple[float, str]:
        """The arm's least distance from the solids and from itself, and what that is to."""
        points, gaps = axis_points(bones), [(float(self._arm.own_gap(bones)), "the arm hit itself")]
        for solid in solids:
            distances = distances_to(solid, points).min(axis=1) - bones[:, 6]
            counted = distances[~self._arm.is_mounted] if solid.role == "table" else distances
            gaps.append((float(counted.min(initial=np.inf)), f"the arm hit the {solid.role}"))
        return min(gaps)

    def allows(self, gap: float, what: str) -> bool:
        if gap < -GIVE and gap < self._gap:
            self.count += not self._is_touching
            self._is_touching, self.last = True, what
            return False
        self._gap = gap
        self._is_touching &= gap < _PARTED
        return True
