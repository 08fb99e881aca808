"""Find frames in a stream of bytes that may be cut anywhere and damaged anywhere."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Mask

Octets = NDArray[np.uint8]


@dataclass
class Tally:
    """A parser's count of what it has understood and what it has not."""

    frames: int = 0
    damaged: int = 0
    skipped_bytes: int = 0
    in_step: bool = False
    """The last bytes were a good frame. Joining a stream in mid-frame is not damage."""

    def accept(self, frames: int = 1) -> None:
        if frames:
            self.frames += frames
            self.in_step = True

    def skip(self, count: int) -> None:
        if count:
            self.damaged += self.in_step
            self.skipped_bytes += count
            self.in_step = False


class FixedFrames:
    """Splits a stream into frames of one size, each with a two-byte header and some check.

    Only the bits of `mask` count in the header's bytes. `is_sound` is given a row for each
    would-be frame. A false header hides nothing, since every header is tried.
    """

    def __init__(
        self, size: int, header: bytes, mask: int, is_sound: Callable[[Octets], Mask], tally: Tally
    ) -> None:
        self._size, self._header, self._mask = size, header, mask
        self._is_sound, self._tally = is_sound, tally
        self._columns = np.arange(size)
        self._rest = b""

    def feed(self, data: bytes, *, last: bool = False) -> tuple[Octets, list[bool]]:
        """A row for each good frame, and whether each came straight after another."""
        stream, size = self._rest + data, self._size
        # Half a header at the very end counts as one, since the rest of it may be on its way.
        octets = np.frombuffer(stream + self._header[1:], np.uint8)
        masked = octets & self._mask
        starts = ((masked[:-1] == self._header[0]) & (masked[1:] == self._header[1])).nonzero()[0]
        headers = set(starts.tolist())
        judged = max(len(stream) - size + 1, 0)  # a frame that starts before this is all here
        starts = starts[starts < judged]
        rows = octets[starts[:, None] + self._columns]
        found = self._is_sound(rows).nonzero()[0]
        sound = dict(zip(starts[found].tolist(), found.tolist(), strict=True))
        chosen, adjacent, end = [], [], 0
        for start, row in sound.items():
            if start < end:
                continue
            if start + size not in headers:
                # One in 256 frames that were cut short passes its check on the next one's bytes.
                within = headers.intersection(range(start + 1, start + size))
                if any(rival in sound and rival + size in headers for rival in within):
                    continue
                if not last and any(rival + size >= len(stream) for rival in within):
                    judged = start
                    break
            self._tally.skip(start - end)
            chosen.append(row)
            adjacent.append(self._tally.in_step)
            self._tally.accept()
            end = start + size
        self._tally.skip(max(judged - end, 0))
        self._rest = stream[max(judged, end) :]
        return rows[chosen], adjacent
