"""From a board's own counters, which wrap, reset and get garbled, to counts that never jump."""

from typing import NamedTuple

from flow_components.control.chassis import count_change

Counts = tuple[int, int]

_STAMP_PLAY = 0.05  # seconds by which a reading's stamp may be off
_LEAST_RESET = 16  # counts: a smaller one cannot be told from a change of speed
_NEAR_ZERO = 4  # times nearer to zero than to where the counters should be


class _Reading(NamedTuple):
    counts: Counts
    stamp: float


class SteadyCounts:
    """A reading that cannot follow from the last is held back until the next one shows which.

    If that goes on from the old counts, it was noise. If from the new, the board has reset.
    """

    def __init__(self, modulus: int, max_rate: float) -> None:
        self._modulus, self._max_rate = modulus, max_rate
        self._total: Counts = (0, 0)
        self._step: Counts = (0, 0)
        self._last: _Reading | None = None
        self._doubted: _Reading | None = None
        self.resets = 0

    def update(self, counts: Counts, stamp: float) -> Counts | None:
        """The counts since the first reading, or None for a reading that is in doubt."""
        reading = _Reading(counts, stamp)
        last, doubted = self._last or reading, self._doubted
        if doubted and self._distance(doubted, counts) < self._distance(last, counts):
            believed = self._is_in_reach(doubted, reading)
            self.resets += believed
            last = doubted
        else:
            believed = self._is_in_reach(last, reading) and not self._fell_to_zero(last, counts)
        if not believed:
            self._doubted = reading
            return None
        self._step = left, right = self._change(last.counts, counts)
        self._last, self._doubted = reading, None
        self._total = self._total[0] + left, self._total[1] + right
        return self._total

    def _change(self, before: Counts, after: Counts) -> Counts:
        return (
            count_change(before[0], after[0], self._modulus),
            count_change(before[1], after[1], self._modulus),
        )

    def _distance(self, before: _Reading, after: Counts) -> int:
        return max(map(abs, self._change(before.counts, after)))

    def _is_in_reach(self, before: _Reading, after: _Reading) -> bool:
        seconds = abs(after.stamp - before.stamp) + _STAMP_PLAY
        return self._distance(before, after.counts) <= self._max_rate * seconds

    def _fell_to_zero(self, last: _Reading, counts: Counts) -> bool:
        """After a long silence any change is in reach, so a reset shows only by where it lands."""
        left, right = self._change(last.counts, counts)
        surprise = max(abs(left - self._step[0]), abs(right - self._step[1]))
        if surprise <= _LEAST_RESET:
            return False
        from_zero = max(map(abs, self._change((0, 0), counts)))
        return _NEAR_ZERO * from_zero < min(surprise, max(abs(left), abs(right)))
