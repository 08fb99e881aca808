"""What an arm carries on its tip: jaws, a suction cup or a peg.

A tool's origin is where it works. Its z points away from the arm, and jaws close along its x.
"""

from math import cos, sin
from typing import Annotated

import msgspec
import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Rotation

_Size = Annotated[float, flow.Bounds(ge=1e-4, le=1)]


class _Tool(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Jaws(_Tool, frozen=True):
    """Two parallel fingers. The origin is midway between the centres of their round ends."""

    length: _Size = 0.11
    """From the arm's tip to the origin."""
    max_opening: _Size = 0.085
    finger_length: _Size = 0.06
    finger_radius: _Size = 0.006
    palm_radius: _Size = 0.016


class SuctionCup(_Tool, frozen=True):
    """A cup on a tube. The origin is at the centre of its lip."""

    length: _Size = 0.11
    radius: _Size = 0.008
    bellows: _Size = 0.006
    """The length that gives way, and so is no part of what collides."""


class Peg(_Tool, frozen=True):
    """A round peg. The origin is at the centre of its end."""

    length: _Size = 0.08
    radius: _Size = 0.005


Tool = Jaws | SuctionCup | Peg


def tool_capsules(tool: Tool, opening: float) -> Floats:
    """What collides, in the tool's frame. For jaws: the stem, the palm, and the two fingers."""
    if not isinstance(tool, Jaws):
        gives_way = tool.bellows if isinstance(tool, SuctionCup) else 0.0
        return np.array([[0, 0, -tool.length, 0, 0, -gives_way - tool.radius, tool.radius]])
    radius, palm = tool.finger_radius, -tool.finger_length
    finger = min(max(opening, 0.0), tool.max_opening) / 2 + radius
    widest = tool.max_opening / 2 + radius
    return np.array(
        [
            [0, 0, -tool.length, 0, 0, palm, tool.palm_radius],
            [-widest, 0, palm, widest, 0, palm, tool.palm_radius],
            [-finger, 0, palm, -finger, 0, 0, radius],
            [finger, 0, palm, finger, 0, 0, radius],
        ]
    )


def finger_capsules(jaws: Jaws, opening: float) -> Floats:
    return tool_capsules(jaws, opening)[2:]


def pointing_down(yaw: float) -> Rotation:
    """A tool's rotation with its z straight down, and its x at this angle from the base's."""
    return Rotation(x=cos(yaw / 2), y=sin(yaw / 2), w=0.0)
