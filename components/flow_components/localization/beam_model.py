"""The beam model: how likely a ranger's reading is, given the range that the map predicts.

Thrun, Burgard and Fox, Probabilistic Robotics, section 6.3. A sonar hears the nearest thing in its
cone, so the prediction is the shortest of a fan of rays.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.arrays import Floats
from flow_components.kernel import kernel
from flow_components.localization.likelihood_field import LikelihoodField
from flow_components.messages import Range

# The shares of echoes from the wall, from something before it, that are lost, and that are noise.
_HIT, _SHORT, _LOST, _RANDOM = 0.75, 0.1, 0.08, 0.07
_SHORT_METRES = 2.0  # the mean free path among things that are not on the map
_SIGMA_PER_METRE = 0.03  # a small error of heading moves a far echo more
_RAY_ANGLE = 0.13  # radians between the rays of a fan, at most
_FARTHEST = 10.0  # metres, for a sensor that states no limit


def as_beams(readings: Sequence[Range]) -> Floats:
    """Rows of the mount's x, y and heading, the cone's width, the least, most and measured range.

    What is no measurement is left out. No echo is given as the most.
    """
    rows = []
    for reading in readings:
        most, metres = min(reading.range_max, _FARTHEST), reading.metres
        layout = (*reading.mount, min(abs(reading.field_of_view), math.pi), reading.range_min)
        is_measured = metres > 0 and metres >= reading.range_min
        if is_measured and math.isfinite(sum(layout)) and most > max(reading.range_min, 0):
            rows.append((*layout, most, min(metres, most)))
    return np.array(rows, np.float64).reshape(-1, 7)


class BeamModel:
    """Poses are rows of x, y and heading on the map, and beams are as `as_beams` gives them."""

    def __init__(self, field: LikelihoodField, sigma: float) -> None:
        self._frame = (*field.origin, field.resolution)
        self._sigma = math.hypot(sigma, field.resolution / 2)
        # Free space ends at a wall, whether or not the map has it as one.
        self._room = np.asarray(ndimage.distance_transform_edt(field.free), np.float32)

    def expected(self, poses: Floats, beams: Floats) -> Floats:
        """The range for each pose and beam. It is 0 where the sensor is not in free space."""
        return _cast(self._room, self._frame, poses, beams)

    def log_likelihood(self, expected: Floats, beams: Floats) -> Floats:
        """For each row of `expected`, of all the beams together."""
        return _log_likelihood(expected, beams, self._sigma)

    def misfit(self, expected: Floats, beams: Floats) -> tuple[float, float]:
        """The shares of one pose's echoes that are too short, and too long, for the map."""
        heard = beams[:, 6] < beams[:, 5]
        errors = (beams[:, 6] - expected) / (self._sigma + _SIGMA_PER_METRE * expected)
        count = max(int(heard.sum()), 1)
        return int((errors[heard] < -3).sum()) / count, int((errors[heard] > 3).sum()) / count


@kernel
def likelihood(metres: float, expected: float, most: float, sigma: float) -> float:
    """The density of a reading below `most`, and the probability of one at `most`."""
    sigma += _SIGMA_PER_METRE * expected
    if metres >= most:
        return _LOST + _HIT * math.erfc((most - expected) / (sigma * math.sqrt(2))) / 2
    error = (metres - expected) / sigma
    density = _RANDOM / most + _HIT * math.exp(-0.5 * error**2) / (sigma * math.sqrt(math.tau))
    if metres < expected:
        before_the_wall = -_SHORT_METRES * math.expm1(-expected / _SHORT_METRES)
        density += _SHORT * math.exp(-metres / _SHORT_METRES) / before_the_wall
    return density


@kernel
def _log_likelihood(expected: Floats, beams: Floats, sigma: float) -> Floats:
    totals = np.zeros(len(expected))
    for i in range(len(expected)):
        for k in range(len(beams)):
            least, most, metres = beams[k, 4], beams[k, 5], beams[k, 6]
            # A wall beyond reach is taken to be clearly so.
            wall = max(expected[i, k], least) if expected[i, k] < most else 1.2 * most
            totals[i] += math.log(likelihood(metres, wall, most, sigma))
    return totals


@kernel
def _cast(
    room: NDArray[np.float32],
    frame: tuple[float, float, float, float],
    poses: Floats,
    beams: Floats,
) -> Floats:
    """Each ray leaps by the distance to the nearest wall, and no farther than its fan's best."""
    left, bottom, turn, resolution = frame
    rows, columns = room.shape
    ranges = np.empty((len(poses), len(beams)))
    to_grid = complex(math.cos(turn), -math.sin(turn))
    facing = np.exp(1j * poses[:, 2]) * to_grid
    for k in range(len(beams)):
        gaps, width = math.ceil(beams[k, 3] / _RAY_ANGLE), beams[k, 3]
        fan = np.exp(1j * (beams[k, 2] + np.linspace(-width / 2, width / 2, gaps + 1)))
        for i in range(len(poses)):
            base = complex(poses[i, 0] - left, poses[i, 1] - bottom) * to_grid
            sensor = (base + facing[i] * complex(beams[k, 0], beams[k, 1])) / resolution
            nearest = most = beams[k, 5] / resolution
            for ray in fan:
                way, gone = facing[i] * ray, 0.0
                while gone < nearest:
                    x, y = sensor.real + gone * way.real, sensor.imag + gone * way.imag
                    leap = room[int(y), int(x)] if 0 <= x < columns and 0 <= y < rows else 0.0
                    if leap == 0:
                        nearest = max(gone - 0.25, 0.0)  # the last leap crossed the wall's face
                    gone += max(leap - 1.0, 0.5)
            ranges[i, k] = nearest * resolution if nearest < most else beams[k, 5]
    return ranges
