"""Where a reading's beams begin and how far they are drawn, in any map of the floor."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.mapping.limits import MapLimitError
from flow_components.messages import Range, Scan


def sensor_on_map(base: Pose2, reading: Scan | Range) -> Pose2:
    """Raises `MapLimitError`."""
    if not math.isfinite(sum(base) + sum(reading.mount)):
        raise MapLimitError(f"a reading's pose or mount is not finite: {base}, {reading.mount}")
    return base.compose(reading.mount)


def drawn_lengths(
    reading: Scan | Range, max_range: float, no_return_range: float
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """How far each beam is drawn (0 or NaN for not at all), and whether it ends in an echo."""
    metres = np.array(reading.ranges if isinstance(reading, Scan) else [reading.metres], np.float64)
    no_return = (metres > reading.range_max) | (metres == np.inf)
    lengths = np.where(no_return, min(no_return_range, reading.range_max), metres)
    lengths[metres < reading.range_min] = 0
    return np.minimum(lengths, max_range), ~no_return & (metres <= max_range)
