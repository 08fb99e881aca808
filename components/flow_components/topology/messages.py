"""A map of places, and the news that the robot is at one of them again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose2


class Link(NamedTuple):
    """The robot can drive between these two places, either way."""

    first: int
    second: int
    step: Pose2
    """The second as seen from the first."""


class PlaceMap(flow.Message):
    """Places, numbered from 0, and the links between them."""

    poses: NDArray[np.float64]
    """A row of x, y and heading for each place."""
    signatures: NDArray[np.float32]
    """A row of 360 ranges for each place: a degree apart, counter-clockwise from its heading."""
    links: tuple[Link, ...]


class PlaceRevisit(flow.Message):
    """The robot has recognised a place."""

    place: int
    """Its number in the `PlaceMap`."""
    pose: Pose2
    """The base as seen from the place."""
    score: float
    """How well the two signatures agree, up to 1."""
