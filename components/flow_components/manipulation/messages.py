"""The messages of an arm. Positions of joints are radians, or metres for a joint that slides."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose3

__all__ = [
    "ArmPlan",
    "ArmShape",
    "Grasp",
    "Grip",
    "GripperCommand",
    "GripperState",
    "Insert",
    "JointCommand",
    "JointState",
    "JointTrajectory",
    "Look",
    "Reach",
    "Survey",
    "ToolState",
    "Wrench",
]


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
    is_loaded: bool = False
    """The jaws have stalled on something, or the suction cup has a vacuum."""


class GripperCommand(flow.Message):
    """How far apart the jaws should be. They stall on whatever is between them."""

    opening: float
    """A suction cup sucks at 0, and lets go at anything more."""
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


class ToolState(flow.Message):
    pose: Pose3
    """In the base's frame."""
    manipulability: float
    """Yoshikawa's measure, which is 0 at a singularity."""
    torques: tuple[float, ...] = ()
    """What each joint exerts to withstand the measured wrench, if one is measured."""


class JointTrajectory(flow.Message):
    """Positions to pass through on time, with straight lines between them."""

    times: NDArray[np.float64]
    """Seconds, rising from 0."""
    positions: NDArray[np.float64]
    """A row for each time."""


class Grasp(NamedTuple):
    """Where a tool takes hold, or lets go. It comes in along its z, and jaws close along its x."""

    pose: Pose3
    opening: float = 0.0
    """Metres between the jaws as it comes in."""
    quality: float = 0.0
    """Higher is better, up to 1."""


class Look(flow.Message):
    """Asks for a `Survey` from the next depth image."""


class Survey(flow.Message):
    """The next object to pick, and what is round it. Points are rows in the base's frame."""

    objects: int
    """How many lie outside the bin, this one included."""
    grasps: tuple[Grasp, ...]
    """The best first."""
    target: NDArray[np.float32]
    """The object's surface."""
    obstacles: NDArray[np.float32]
    """Every other surface but the table's."""
    table: float
    """Its height."""
    spot: tuple[float, float, float]
    """Where in the bin to stand the object."""


class Reach(flow.Message):
    """Asks for an `ArmPlan` to the first of `grasps` that can be reached, or to `positions`."""

    grasps: tuple[Grasp, ...] = ()
    positions: tuple[float, ...] = ()
    approach: float = 0.0
    """The last metres to a grasp, which go straight along the tool's z."""
    table: float = 0.0
    """The height that the arm stays above."""
    obstacles: NDArray[np.float32] | None = None
    """Points in the base's frame."""
    held: NDArray[np.float32] | None = None
    """Points in the tool's frame, on what it carries."""


class ArmPlan(flow.Message):
    reach: JointTrajectory
    """From where the arm is to where the approach begins."""
    approach: JointTrajectory
    retreat: JointTrajectory
    """The approach, backwards."""
    grasp: Grasp | None = None
    """The one that was chosen."""


class Grip(flow.Message):
    """Asks for an opening in metres. At 0 it fails unless something is caught."""

    opening: float


class Insert(flow.Message):
    """Asks that the peg go down into a hole that is somewhere near beneath it."""

    surface: float
    """Roughly how high the hole's mouth is."""
    depth: float
