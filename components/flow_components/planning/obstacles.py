"""The message that carries what a lidar has seen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow

OWN_BODY = 0.75
"""Of the robot's radius. A point nearer than this to the base is its own mast or cable."""


class MovingObstacle(NamedTuple):
    """A disc that is being tracked, in metres and metres a second."""

    x: float
    y: float
    vx: float
    vy: float
    radius: float
    id: int = 0
    """The same from one message to the next, for as long as the track lasts."""


class Obstacles(flow.Message):
    """Points on the things that stand in the robot's way. The port says in which frame."""

    points: NDArray[np.float32]
    """A row of x and y for each."""
    moving: tuple[MovingObstacle, ...] = ()
    """What is known to move, as of `stamp`. Its points are not taken out of the others."""
