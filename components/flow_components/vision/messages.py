"""What is found in pictures. A pixel is a column and a row, from the top left pixel's centre."""

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose3
from flow_components.messages import Calibration


class Blobs(flow.Message):
    """The patches of one colour in a picture, the largest first."""

    centres: NDArray[np.float64]
    """A column and a row for each."""
    areas: NDArray[np.int32]
    """Pixels."""
    boxes: NDArray[np.int32]
    """The left column, top row, width and height of each."""
    feet: NDArray[np.float64]
    """The middle of each one's lowest edge, where a thing that stands on the floor meets it."""
    calibration: Calibration | None
    mount: Pose3
    """Both are the picture's."""


class Markers(flow.Message):
    """The square markers in a picture, in the order of their ids."""

    ids: tuple[int, ...]
    corners: NDArray[np.float64]
    """Four pixels for each, clockwise from the marker's own top left."""
    poses: tuple[Pose3, ...]
    """In the optical frame, with x to the marker's right, y to its top and z out of its face."""


class Matches(flow.Message):
    """The features that a picture shares with an earlier one, and that one motion explains."""

    earlier_stamp: float
    earlier: NDArray[np.float32]
    """A pixel of the earlier picture for each match. It is empty if no motion was found."""
    later: NDArray[np.float32]
    """Where each is now."""
    motion: Pose3 | None
    """The optical frame now, in the earlier one. It takes a calibration."""
    metric: bool
    """Whether the motion is in metres, which takes depth. If not, its length is 1."""


class Recognition(flow.Message):
    """A picture shows a place that an earlier one did."""

    earlier_stamp: float
    similarity: float
    """Of their bags of words, from 0 to 1."""
    matches: int
    """How many of their features one motion explains."""
