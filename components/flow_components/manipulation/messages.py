"""The messages of an arm. Positions of joints are radians, or metres for a joint that slides."""

import numpy as np
from numpy.typing import NDArray

import flow

__all__ = ["ArmShape", "GripperCommand", "GripperState", "JointCommand", "JointState", "Wrench"]


class JointState(flow.Message):
    """What an arm's encoders read, from the base to the tip."""

    positions: tuple[float, ...]
    velocities: tuple[float, ...] = ()


class JointCommand(flow.Message):
    """Where an arm's joints should be. Whoever passes it on never extends `valid_until`."""

    positions: tuple[float, ...]
    """In the order of `JointState`."""
    valid_until: float
    """On the graph's clock. After it, the arm holds still."""


class GripperState(flow.Message):
    opening: float
    """Metres between the jaws."""


class GripperCommand(flow.Message):
    """How far apart the jaws should be. They stall on whatever is between them."""

    opening: float
    valid_until: float
    """On the graph's clock. After it, the jaws stay as they are, so that nothing is dropped."""


class Wrench(flow.Message):
    """What the world does to the tool, along the base's axes."""

    force: tuple[float, float, float]
    torque: tuple[float, float, float]
    """About the tool's origin."""


class ArmShape(flow.Message):
    """An arm and its gripper as they stand, to be drawn."""

    bones: NDArray[np.float32]
    """A row of x1, y1, z1, x2, y2, z2 and radius for each capsule, in the base's frame."""
