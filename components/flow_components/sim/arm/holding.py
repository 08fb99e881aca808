"""Whether a gripper's contacts would really bear an object, by Coulomb friction and statics."""

from dataclasses import dataclass
from math import hypot, pi, sqrt, tau

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose3
from flow_components.sim.arm.collisions import axis_points
from flow_components.sim.arm.solids import Solid, distances_to, normals_at

_PATCH = 0.004  # metres: the lever with which a finger's friction resists a twist
_FLUSH = 0.0003  # metres: parts of a finger this near the nearest share the contact
_LIP_GIVE = 0.003  # metres that a cup's lip can bridge


def finger_contacts(fingers: Floats, item: Solid) -> tuple[Floats, Floats]:
    """For each finger, its gap to the item, and the middle of its axis's nearest stretch."""
    points = axis_points(fingers)
    distances = distances_to(item, points)
    nearest = distances.min(axis=1)
    weights = (distances <= nearest[:, None] + _FLUSH)[..., None]
    return nearest - fingers[:, 6], (points * weights).sum(axis=1) / weights.sum(axis=1)


@dataclass
class Pinch:
    """Two soft fingers. Places and directions are in the tool's frame."""

    middle: Floats
    line: Floats
    grip: float
    """Newtons of friction that are left over from keeping the item between the fingers."""

    @classmethod
    def of(cls, fingers: Floats, item: Solid, force: float, friction: float) -> "Pinch":
        axes = finger_contacts(fingers, item)[1]
        outward = normals_at(item, axes)
        first, second = axes - outward * distances_to(item, axes)[:, None]
        line = (second - first) / (np.linalg.norm(second - first) + 1e-300)
        # The squeeze acts along the line between the contacts, and must lie in both cones.
        cosine = max(min(-outward[0] @ line, outward[1] @ line), 0.0)
        spare = (friction * cosine) ** 2 - (1 - cosine**2)
        return cls((first + second) / 2, line, 2 * force * sqrt(max(spare, 0.0)))

    def bears(self, load: Floats, centre: Floats) -> bool:
        """Whether a force at this place lies within the ellipsoidal limit surface."""
        shear = float(np.linalg.norm(load - (load @ self.line) * self.line))
        twist = float(np.cross(centre - self.middle, load) @ self.line)
        return hypot(shear, twist / _PATCH) < self.grip


@dataclass
class Seal:
    """A suction cup at the tool's origin."""

    radius: float
    pull: float
    friction: float

    @classmethod
    def of(cls, item: Solid, radius: float, vacuum: float, friction: float) -> "Seal | None":
        """None unless the whole lip lies on a surface that faces it."""
        angles = np.arange(16) * tau / 16
        lip = radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(16)])
        if np.abs(distances_to(item, lip)).max() > _LIP_GIVE:
            return None
        # Just above the surface, a lip that hangs over an edge has nothing beneath it.
        if distances_to(item, lip + Pose3(z=_LIP_GIVE).position).max() > 0:
            return None
        return cls(radius, vacuum * pi * radius**2, friction)

    def bears(self, load: Floats, centre: Floats) -> bool:
        """Whether the lip neither lifts, slides nor peels."""
        pressing, torque = self.pull - load[2], np.cross(centre, load)
        slides = hypot(load[0], load[1], torque[2] / self.radius) >= self.friction * pressing
        return not slides and hypot(torque[0], torque[1]) < pressing * self.radius
