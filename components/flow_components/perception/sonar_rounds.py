"""Gather the readings of several rangers into rounds, and draw a round as a scan."""

import math

import numpy as np

import flow
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import Range, Scan

_BEAMS = 180  # in a full turn
_NEAREST = 0.02  # metres; a nearer echo is drawn here, outside the sensor
_STEP = math.tau / _BEAMS


class Round(flow.Message):
    """A reading from each ranger. Its stamp is that of the newest."""

    readings: tuple[Range, ...]


class SonarRounds:
    """A round is over when all the rangers of the last one have spoken, or one speaks twice."""

    def __init__(self) -> None:
        self._readings: dict[Pose2, Range] = {}
        self._expected: set[Pose2] = set()

    def add(self, reading: Range) -> list[Round]:
        """The rounds that this reading completes."""
        if not math.isfinite(reading.stamp + sum(reading.mount)):
            return []
        rounds = [self._close()] if reading.mount in self._readings else []
        self._readings[reading.mount] = reading
        if self._expected and self._expected <= self._readings.keys():
            rounds.append(self._close())
        return rounds

    def _close(self) -> Round:
        readings, self._expected = tuple(self._readings.values()), set(self._readings)
        self._readings = {}
        return Round(stamp=max(reading.stamp for reading in readings), readings=readings)


def as_scan(sonars: Round, reach: float) -> Scan:
    """As a lidar at the base's origin would see it, if each echo came from all across its cone.

    Echoes over `reach` metres from their sensor count as none. Beams that no cone covers are NaN,
    and the widest such gap is left out of the sweep.
    """
    ranges = np.full(_BEAMS, np.nan)
    farthest = 0.0
    for reading in sonars.readings:
        mount, width = reading.mount, min(abs(reading.field_of_view), math.pi)
        limit = min(reach, reading.range_max)
        if math.isnan(reading.metres + width) or not limit > 0:
            continue
        metres = min(max(reading.metres, reading.range_min, _NEAREST), limit)
        across = mount.heading + width * np.linspace(-0.5, 0.5, 2 * math.ceil(width / _STEP) + 2)
        arc = complex(mount.x, mount.y) + metres * np.exp(1j * across)
        beams = np.rint(np.angle(arc) / _STEP).astype(int) % _BEAMS
        np.fmin.at(ranges, beams, np.abs(arc) if reading.metres < limit else np.inf)
        farthest = max(farthest, limit + math.hypot(mount.x, mount.y))
    covered = np.flatnonzero(~np.isnan(ranges))
    first, count = 0, 0
    if len(covered):
        gaps = np.diff(covered, prepend=covered[-1] - _BEAMS)
        first, count = int(covered[gaps.argmax()]), _BEAMS + 1 - int(gaps.max())
        if gaps.max() * _STEP < math.pi / 4:  # a ring, whose gaps are no wider than a body
            first, count = 0, _BEAMS
    return Scan(
        stamp=sonars.stamp,
        ranges=np.roll(ranges, -first)[:count].astype(np.float32),
        angle_min=wrap_angle(first * _STEP),
        angle_step=_STEP,
        range_max=farthest,
    )
