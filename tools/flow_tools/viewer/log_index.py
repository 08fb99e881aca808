"""Where each message of a recording lies, so that any moment is a few chunks away."""

import functools
from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

from flow import InputError
from flow.log import journal
from flow.log.header import JOURNAL_TOPIC, LINES_TOPIC
from flow.log.reader import LogFile, Logged
from flow.log.recording import Recording
from flow_tools.viewer.tracks import TimedTrack

_CHUNKS_HELD = 48
_MOST_LINES = 50_000
_STEERING = {kind: msgspec.msgpack.encode(kind) for kind in (journal.SET, journal.INJECT)}


class Steering(NamedTuple):
    """A parameter that was set, or a message that was sent, from outside the graph."""

    time: float
    kind: str
    """`journal.SET` or `journal.INJECT`."""
    node: str
    name: str
    """The parameter's or the input's."""
    value: Any
    """The parameter's value, or the message's payload."""


class LoggedTrack(TimedTrack):
    def __init__(self, chunk: Callable[[int], list[Logged]]) -> None:
        super().__init__()
        self._chunk = chunk
        self._chunks, self._positions = array("I"), array("I")

    def add(self, time: float, chunk: int, position: int) -> None:
        self._chunks.append(chunk)
        self._positions.append(position)
        self.add_time(time)

    def entry(self, number: int) -> tuple[float, bytes]:
        chunk = self._chunk(self._chunks[number])
        return self.times[number], chunk[self._positions[number]].payload


class LogIndex:
    """It reads the logs once, and keeps 16 bytes for each message."""

    def __init__(self, recording: Recording) -> None:
        self._places: list[tuple[LogFile, int]] = []
        chunk = functools.lru_cache(_CHUNKS_HELD)(self._read)
        self.tracks = {name: LoggedTrack(chunk) for name in recording.outputs}
        self.lines: list[dict[str, Any]] = []
        self.steering: list[Steering] = []
        for log in recording.logs:
            self._add(log, {n: t for n, t in self.tracks.items() if log in recording.logs_with(n)})
        self.steering.sort(key=lambda steering: steering.time)

    def _add(self, log: LogFile, own: dict[str, LoggedTrack]) -> None:
        for number, messages in enumerate(log.chunks()):
            chunk = len(self._places)
            self._places.append((log, number))
            for position, (topic, time, payload) in enumerate(messages):
                if topic in own:
                    own[topic].add(time, chunk, position)
                elif topic == LINES_TOPIC and len(self.lines) < _MOST_LINES:
                    self.lines.append(msgspec.msgpack.decode(payload))
                elif topic == JOURNAL_TOPIC:
                    self.steering += _steering_in(payload, log)

    def _read(self, chunk: int) -> list[Logged]:
        log, number = self._places[chunk]
        try:
            return next(log.chunks(number))
        except (OSError, StopIteration):
            raise InputError(f"{log.path} has been moved or changed since it was opened") from None


def _steering_in(payload: bytes, log: LogFile) -> list[Steering]:
    # Few parts of a journal have any, and searching the bytes is far quicker than decoding them.
    if not any(word in payload for word in _STEERING.values()):
        return []
    entries = (e for e in msgspec.msgpack.decode(payload)["entries"] if e[0] in _STEERING)
    return [
        Steering(time, kind, log.header.nodes[node].name, name, value)
        for kind, time, node, name, value, *_ in entries
    ]
