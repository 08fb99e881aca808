"""Measurements that arrive out of order, taken in as if they had not."""

from bisect import bisect_right

from flow_components.estimation.fusion import Fusion, Gyro, Measurement, Placement, Position, Wheels

_ORDER = {Gyro: 0, Wheels: 1, Position: 2, Placement: 3}  # where stamps tie
_MOST_ENTRIES = 10_000


class Timeline:
    """The belief after each measurement of the last `span` seconds.

    A late one is put in its place, and those after it are applied again.
    """

    def __init__(self, first: Fusion, span: float) -> None:
        self._span = span
        self._measurements: list[Measurement] = []
        self._beliefs = [first]  # before each measurement, and after the last

    @property
    def newest(self) -> Fusion:
        return self._beliefs[-1]

    def add(self, measurement: Measurement) -> Fusion | None:
        """The belief at this measurement's stamp, or None if it is too late to be used."""
        oldest, newest = self._beliefs[0].stamp, self.newest.stamp
        if newest is not None and measurement.stamp < newest - self._span:
            return None
        if oldest is not None and measurement.stamp < oldest:
            return None
        place = bisect_right(self._measurements, _rank(measurement), key=_rank)
        self._measurements.insert(place, measurement)
        del self._beliefs[place + 1 :]
        for later in self._measurements[place:]:
            self._beliefs.append(self.newest.after(later))
        belief = self._beliefs[place + 1]

        horizon = self._measurements[-1].stamp - self._span
        expired = bisect_right(self._measurements, (horizon, -1), key=_rank)
        expired = max(expired, len(self._measurements) - _MOST_ENTRIES)
        del self._measurements[:expired], self._beliefs[:expired]
        return belief


def _rank(measurement: Measurement) -> tuple[float, int]:
    return measurement.stamp, _ORDER[type(measurement)]
