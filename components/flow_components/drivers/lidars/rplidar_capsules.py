"""The RPLidar's express scan: capsules of 84 bytes, each with a start angle and a checksum.

An A1 or A2 packs 32 points into one, each with an offset to its angle. A C1's dense capsule holds
40 plain distances. The points are spread from one capsule's start angle to the next one's.
"""

from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats, Mask
from flow_components.drivers.lidars.turns import NO_POINTS, Points
from flow_components.drivers.serial.framing import FixedFrames, Octets, Tally

_SIZE = 84
_TURN = 360 * 64  # angles are in 64ths of a degree
_WIDEST_CAPSULE = 120 * 64
_RESTART = 0x8000  # set in the start angle when the device begins its measurements anew
_CABIN = np.dtype([("distances", "<u2", 2), ("offsets", "u1")])
_NIBBLES = np.array([0, 4], dtype=np.uint8)


def _is_sound(rows: Octets) -> Mask:
    checksums = rows[:, 0] & 0xF | rows[:, 1] << 4
    sound: Mask = np.bitwise_xor.reduce(rows[:, 2:], axis=1) == checksums
    sound &= rows[:, 3] & 0x7F <= _TURN >> 8
    return sound


class _Capsule(NamedTuple):
    start: int
    cabins: bytes
    is_believed: bool
    """The capsule before it bears out its angle. Noise can pass so short a checksum."""


class CapsuleParser:
    """Bytes in, points out. The newest capsule waits for the next, which says where it ends."""

    def __init__(self, tally: Tally, dense: bool | None) -> None:
        """If the device has not declared whether they are `dense`, the smoother reading wins."""
        self._dense = dense
        self._frames = FixedFrames(_SIZE, b"\xa0\x50", 0xF0, _is_sound, tally)
        self._waiting: _Capsule | None = None
        self._span = 0  # of the last capsule whose end was seen
        self._evidence_for_dense = 0.0

    def feed(self, data: bytes) -> Points:
        return self._points_of(self._pair_up(*self._frames.feed(data)))

    def flush(self) -> Points:
        """The capsules that were waiting, when no more will follow them."""
        ended = self._pair_up(*self._frames.feed(b"", last=True))
        if self._waiting and self._waiting.is_believed and self._span:
            ended.append((self._waiting, self._span))
        self._waiting, self._span = None, 0
        return self._points_of(ended)

    def _pair_up(self, rows: Octets, adjacent: list[bool]) -> list[tuple[_Capsule, int]]:
        """The capsules that these ones end, each with the angle that it covers."""
        ended = []
        for row, follows_on in zip(map(np.ndarray.tobytes, rows), adjacent, strict=True):
            word = row[2] | row[3] << 8
            start, is_believed = word & ~_RESTART, False
            if before := self._waiting:
                step = (start - before.start) % _TURN
                if follows_on and not word & _RESTART and 0 < step <= _WIDEST_CAPSULE:
                    one_is_missing = 0 < 1.5 * self._span < step
                    ended.append((before, self._span if one_is_missing else step))
                    self._span, is_believed = step, True
                elif self._span:
                    # The head turns evenly, so the capsule before a lost one need not be lost too.
                    capsules = step / self._span
                    is_believed = 0.5 < capsules < 4.5 and abs(capsules - round(capsules)) < 0.1
                    if before.is_believed or is_believed:
                        ended.append((before, self._span))
            self._waiting = _Capsule(start, row[4:], is_believed)
        return ended

    def _points_of(self, ended: list[tuple[_Capsule, int]]) -> Points:
        if not ended:
            return NO_POINTS
        cabins = b"".join(capsule.cabins for capsule, _ in ended)
        starts, spans = np.array([(capsule.start, span) for capsule, span in ended]).T[:, :, None]
        dense = self._looks_dense(cabins) if self._dense is None else self._dense
        millimetres, offsets = _read_dense(cabins) if dense else _read_paired(cabins)
        count = len(millimetres) // len(ended)
        degrees = (starts + spans * (np.arange(count) / count)).ravel() / 64 - offsets
        return Points(degrees, millimetres / 1000)

    def _looks_dense(self, cabins: bytes) -> bool:
        paired, dense = (
            float(np.log1p(np.abs(np.diff(read(cabins)[0]))).mean())
            for read in (_read_paired, _read_dense)
        )
        self._evidence_for_dense += (paired - dense) * len(cabins)
        return self._evidence_for_dense > 0


def _read_dense(cabins: bytes) -> tuple[Floats, Floats | float]:
    return np.frombuffer(cabins, "<u2").astype(float), 0.0


def _read_paired(cabins: bytes) -> tuple[Floats, Floats | float]:
    pairs = np.frombuffer(cabins, _CABIN)
    words = pairs["distances"]
    # The manual calls the top bit of an offset its sign; Slamtec's own SDK reads it unsigned.
    eighths = (words & 3) << 4 | pairs["offsets"][:, None] >> _NIBBLES & 0xF
    return (words >> 2).ravel().astype(float), eighths.ravel() / 8
