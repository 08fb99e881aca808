"""The goals, feedback and results of the library's actions.

Nodes with the same three types can stand in for each other:

| action | goal | feedback | result |
|---|---|---|---|
| plan a path | `Destination` | `Progress` | `Path` |
| follow a path | `Path` | `Progress` | `Done` |
| go to a pose | `Destination` | `Progress` | `Done` |
| turn on the spot | `Turn` | `Progress` | `Done` |
| drive straight | `Straight` | `Progress` | `Done` |
| forget obstacles | `Clear` | `Progress` | `Done` |
"""

import flow
from flow_components.geometry import Pose2

__all__ = ["Clear", "Destination", "Done", "Progress", "Straight", "Turn"]


class Destination(flow.Message):
    """A pose on the map to plan for or go to."""

    pose: Pose2
    via: tuple[Pose2, ...] = ()
    """Places to pass first, in order."""


class Turn(flow.Message):
    """A turn on the spot."""

    angle: float
    """Counter-clockwise."""


class Straight(flow.Message):
    """A drive in a straight line."""

    distance: float
    """Negative to back up."""
    speed: float
    """Positive, whichever way it drives."""


class Clear(flow.Message):
    """Forget the obstacles that have been seen and are not on the map."""


class Progress(flow.Message):
    """How much of an action is left."""

    remaining: float
    """Metres, or radians for a turn."""


class Done(flow.Message):
    """The result of an action that has nothing else to say."""
