"""Messages that a replay sends, on their way from its process to the viewer's, through a file."""

import os
import struct
from array import array
from collections import Counter
from typing import IO

import msgspec
import zstandard

from flow_tools.viewer.tracks import TimedTrack

_HEAD = struct.Struct("<dHI?")  # time, the sizes of name and payload, whether it is compressed
_COMPRESSED_FROM = 2048
_BYTES_AN_OUTPUT = 256 * 2**20
_HEAD_START = 0.1  # of an output's bytes may be written at once, and the rest as the run goes by


class Progress(msgspec.Struct):
    reached: float
    is_done: bool = False
    report: str = ""


class SpoolWriter:
    """An output that would pass its share of the disk is thinned evenly over the run."""

    def __init__(
        self, file: IO[bytes], start: float, end: float, budget: int = _BYTES_AN_OUTPUT
    ) -> None:
        self._file = file
        self._start, self._length, self._budget = start, max(end - start, 1e-9), budget
        self._written: Counter[str] = Counter()
        self._skipped: dict[str, tuple[float, bytes]] = {}

    def add(self, output: str, time: float, payload: bytes) -> None:
        share = _HEAD_START + (1 - _HEAD_START) * (time - self._start) / self._length
        if self._written[output] > share * self._budget:
            self._skipped[output] = time, payload
        else:
            self._skipped.pop(output, None)
            self._write(output, time, payload)

    def tell(self, progress: Progress) -> None:
        if progress.is_done:
            for output, last in self._skipped.items():
                self._write(output, *last)
        # A record with no output's name holds progress.
        self._write("", progress.reached, msgspec.msgpack.encode(progress))
        self._file.flush()

    def _write(self, output: str, time: float, payload: bytes) -> None:
        name, is_big = output.encode(), len(payload) >= _COMPRESSED_FROM
        payload = zstandard.compress(payload, 1) if is_big else payload
        record = _HEAD.pack(time, len(name), len(payload), is_big) + name + payload
        self._written[output] += self._file.write(record)


class SpooledTrack(TimedTrack):
    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._offsets = array("Q")

    def add(self, time: float, offset: int) -> None:
        self._offsets.append(offset)
        self.add_time(time)

    def entry(self, number: int) -> tuple[float, bytes]:
        return self.times[number], _payload_at(self._descriptor, self._offsets[number])


class SpoolReader:
    def __init__(self, descriptor: int, start: float) -> None:
        self.tracks: dict[str, SpooledTrack] = {}
        self.progress = Progress(start - 1)
        self._descriptor, self._offset = descriptor, 0

    def catch_up(self) -> None:
        """Take in every whole record. `pread` leaves alone the position that the writer shares."""
        descriptor, end = self._descriptor, os.fstat(self._descriptor).st_size
        while self._offset + _HEAD.size <= end:
            offset = self._offset
            time, name_size, size, _ = _HEAD.unpack(os.pread(descriptor, _HEAD.size, offset))
            if offset + _HEAD.size + name_size + size > end:
                return
            self._offset += _HEAD.size + name_size + size
            if name := os.pread(descriptor, name_size, offset + _HEAD.size).decode():
                if name not in self.tracks:
                    self.tracks[name] = SpooledTrack(descriptor)
                self.tracks[name].add(time, offset)
            else:
                payload = _payload_at(descriptor, offset)
                self.progress = msgspec.msgpack.decode(payload, type=Progress)


def _payload_at(descriptor: int, offset: int) -> bytes:
    _, name_size, size, is_big = _HEAD.unpack(os.pread(descriptor, _HEAD.size, offset))
    payload = os.pread(descriptor, size, offset + _HEAD.size + name_size)
    return zstandard.decompress(payload) if is_big else payload
