"""The messages of landmark localization and SLAM."""

import numpy as np
from numpy.typing import NDArray

import flow


class LandmarkMap(flow.Message):
    """Where point landmarks are on the map."""

    ids: tuple[int, ...]
    """As in `RangeBearings`. Each is 0 or more, and no two are alike."""
    positions: NDArray[np.float64]
    """A row of x and y for each."""
    covariances: NDArray[np.float64] | None = None
    """2 by 2 for each, over x and y."""


class SensorNoise(flow.Message):
    """How far a robot's odometry and landmark sensor err, as standard deviations."""

    position_noise: float = 0.1
    """Of odometry's position after a metre (m)."""
    heading_noise: float = 0.1
    """Of odometry's heading after a metre or a radian (rad)."""
    range_noise: float = 0.05
    """Of a range near by (m)."""
    range_noise_per_metre: float = 0.02
    """What each metre of range adds to that (m)."""
    bearing_noise: float = 0.03
    """Of a bearing (rad)."""
