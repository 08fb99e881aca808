"""The covariance of a planar pose, over x, y and heading."""

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry.planar import Pose2


def turned(covariance: NDArray[np.float64], heading: float) -> NDArray[np.float64]:
    """A covariance that is given in a frame with this heading, along the outer frame's axes."""
    rotation = Pose2(heading=heading).to_matrix()
    return rotation @ covariance @ rotation.T
