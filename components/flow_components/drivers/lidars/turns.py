"""From a spinning lidar's stream of points to whole turns, and from a turn to even beams."""

from math import inf, nan, radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats

_BACKWARD = 30.0  # degrees that a point may lie behind the last, as parallax makes some do
_MISSING_END = 30.0  # degrees that the first or last turn of a stream may lack
_FEWEST_POINTS = 16
_MOST_POINTS = 16384  # more in one turn means that the head has stalled
_REACH = 0.75  # of a beam's width: a beam with no point this near has no reading


class Points(NamedTuple):
    """Measurements in the order in which they were made."""

    degrees: Floats
    """Clockwise from ahead, seen from above, as these devices count."""
    metres: Floats
    """No return is 0."""


NO_POINTS = Points(np.empty(0), np.empty(0))


def join(pieces: list[Points]) -> Points:
    if len(pieces) < 2:
        return pieces[0] if pieces else NO_POINTS
    return Points(*map(np.concatenate, zip(*pieces, strict=True)))


class Turn(NamedTuple):
    points: Points
    stamp: float
    """The middle of the turn."""


class TurnCutter:
    """Cuts the stream each time the head passes 0 degrees, and leaves out a partial first turn."""

    def __init__(self) -> None:
        self._pieces: list[Points] = []
        self._count = 0
        self._angle: float | None = None  # of the last point, from the start of this turn
        self._began = self._ended = 0.0
        self._is_whole = False

    def feed(self, points: Points, since: float, until: float) -> list[Turn]:
        """The turns that end among these points, which were made between two moments."""
        degrees, metres = points
        if not len(degrees):
            return []
        if self._angle is None:
            first = (degrees[0] + _BACKWARD) % 360 - _BACKWARD
            self._angle, self._began, self._is_whole = first, since, first <= _MISSING_END
        # Whole turns are counted as integers, so no rounding depends on how the stream was cut.
        steps = degrees - np.concatenate(((self._angle,), degrees[:-1]))
        travel = degrees - 360 * np.floor((steps + _BACKWARD) / 360).cumsum()
        turns, start = [], 0
        while (beyond := (travel[start:] >= 360).nonzero()[0]).size:
            end = start + int(beyond[0])
            self._keep(Points(travel[start:end], metres[start:end]))
            self._ended = since + (until - since) * end / len(degrees)
            turns += self._cut()
            travel, start = travel - 360, end
        self._keep(Points(travel[start:], metres[start:]))
        self._angle, self._ended = float(travel[-1]), until
        return turns

    def flush(self) -> list[Turn]:
        """The last turn, if it is all but whole. The next point begins a new stream."""
        self._is_whole &= self._angle is not None and self._angle >= 360 - _MISSING_END
        self._angle = None
        return self._cut()

    def _keep(self, points: Points) -> None:
        self._count += len(points.degrees)
        if self._count <= _MOST_POINTS:
            self._pieces.append(points)
        else:
            self._pieces.clear()

    def _cut(self) -> list[Turn]:
        usable = self._is_whole and _FEWEST_POINTS <= self._count <= _MOST_POINTS
        turns = [Turn(join(self._pieces), (self._began + self._ended) / 2)] if usable else []
        self._pieces, self._count, self._began, self._is_whole = [], 0, self._ended, True
        return turns


class Beams(NamedTuple):
    """Evenly spaced and counter-clockwise, in radians and metres. No return is infinity."""

    ranges: NDArray[np.float32]
    angle_min: float
    angle_step: float


def even_beams(points: Points, range_min: float, range_max: float, upside_down: bool) -> Beams:
    """One turn as beams from about -pi, as many as the device's own spacing gives.

    A beam takes the shortest return within its width, so that no thin obstacle is lost. One with
    no point at all, as in a lost frame, is NaN: infinity would claim that the way is open.
    """
    degrees, metres = points
    count = _beams_in_a_turn(degrees)
    usable = (metres > 0) & (metres >= range_min) & (metres <= range_max)
    metres = np.where(usable, metres, inf)
    places = ((degrees if upside_down else -degrees) + 180) * (count / 360)
    # Turn the beams by a fraction of their width, to where the points are.
    shift = round(float(np.angle(np.exp(2j * np.pi * places).sum())) / (2 * np.pi), 2)
    places -= shift
    nearest = np.rint(places)
    beams = nearest.astype(np.intp) % count
    ranges = np.full(count, nan)
    np.fmin.at(ranges, beams, metres)
    # Uneven spacing leaves a beam empty here and there, with a point just outside it.
    empty = np.isnan(ranges)
    offsets = places - nearest
    beside = (beams + np.where(offsets > 0, 1, -1)) % count
    lends = empty[beside] & (np.abs(offsets) >= 1 - _REACH)
    np.fmin.at(ranges, beside[lends], metres[lends])
    width = 360 / count
    return Beams(ranges.astype(np.float32), radians(shift * width - 180), radians(width))


def _beams_in_a_turn(degrees: Floats) -> int:
    steps = degrees[1:] - degrees[:-1]
    usual = np.partition(steps, len(steps) // 2)[len(steps) // 2]
    regular = steps[np.abs(steps - usual) < usual / 2]  # not the gaps that lost frames leave
    if not len(regular):
        return len(degrees)
    return min(max(round(360 * len(regular) / float(regular.sum())), _FEWEST_POINTS), _MOST_POINTS)
