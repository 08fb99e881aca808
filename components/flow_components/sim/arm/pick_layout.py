"""Where the objects, the bin and the obstacle stand on the arm's table. Lengths are in metres."""

from math import hypot, pi

import numpy as np

from flow_components.geometry import Pose3, Rotation
from flow_components.sim.arm.solids import (
    TABLE,
    Solid,
)

BIN = (0.26, 0.30, 0.1)
"""Its size inside."""

_WALL, _FLOOR = 0.008, 0.003  # the thicknesses of the bin
_APART = 0.12  # between the centres of two objects, at least
_ROUND_SHARE = 0.3
_OBSTACLE = Solid("obstacle", Pose3(0.45, -0.03, 0.15), (0.2, 0.06, 0.3))


def scatter(rng: np.random.Generator, count: int) -> list[Solid]:
    """Boxes and upright cylinders, of random sizes and poses, to the right of the obstacle."""
    items: list[Solid] = []
    while len(items) < count:
        width, length, height = rng.uniform([0.025, 0.03, 0.02], [0.055, 0.08, 0.07]).tolist()
        x, y, yaw = rng.uniform([0.28, -0.34, -pi], [0.56, -0.17, pi]).tolist()
        is_round = bool(rng.random() < _ROUND_SHARE)
        pose = Pose3(x, y, height / 2, Rotation.exp([0, 0, yaw]))
        if any(hypot(x - other.pose.x, y - other.pose.y) < _APART for other in items):
            items.clear()  # or the first ones might leave no room
        items.append(
            Solid("object", pose, (width, width if is_round else length, height), is_round)
        )
    return items


def place_bin(rng: np.random.Generator) -> Pose3:
    x, y, yaw = rng.uniform([0.37, 0.24, -0.2], [0.43, 0.27, 0.2]).tolist()
    return Pose3(x, y, 0.0, Rotation.exp([0, 0, yaw]))


def furniture(bin_pose: Pose3) -> list[Solid]:
    """The table, the obstacle, and the floor and four walls of the bin."""
    x, y, z = BIN
    parts = [(Pose3(z=_FLOOR / 2), (x, y, _FLOOR))]
    for side in (-0.5, 0.5):
        parts.append((Pose3(side * (x + _WALL), 0, z / 2), (_WALL, y + 2 * _WALL, z)))
        parts.append((Pose3(0, side * (y + _WALL), z / 2), (x, _WALL, z)))
    return [TABLE, _OBSTACLE, *(Solid("bin", bin_pose.compose(pose), size) for pose, size in parts)]
