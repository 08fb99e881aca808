"""Read a log and step through a replay, from Python."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, overload

import numpy as np

from flow.encoding import decode, encode
from flow.errors import InputError, nearest
from flow.graph.recipe import settings_from_values
from flow.log.header import LINES_TOPIC
from flow.log.recording import Paths, Recording
from flow.message import Message
from flow.replay.calls import ReplayedCall
from flow.replay.messages import messages_of
from flow.replay.node import ReplayNode
from flow.replay.report import ReplayReport
from flow.replay.session import Replay

M = TypeVar("M", bound=Message)


def open_log(run: Paths) -> "Log":
    """Open a run's folder, or log files. Raises `InputError`."""
    return Log(Recording(run))


class Log:
    """A recorded run. Its messages are read from the disk as they are asked for."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.start = recording.start
        """On the graph's clock."""
        self.duration = recording.duration
        self.outputs = {name: output.type for name, output in recording.outputs.items()}
        """The name of each output's message type, by `NODE.PORT`."""

    def __repr__(self) -> str:
        return f"<flow.Log of {self.duration:.1f} s: {', '.join(self.outputs)}>"

    @overload
    def messages(self, output: str) -> Iterator[dict[str, Any]]: ...
    @overload
    def messages(self, output: str, kind: type[M]) -> Iterator[M]: ...
    def messages(self, output: str, kind: type[M] | None = None) -> Iterator[Any]:
        """Each as a dictionary of its fields, or as a `kind`."""
        found = messages_of(self._recording, output)
        return found if kind is None else (decode(encode(fields), kind) for fields in found)

    def columns(self, output: str) -> dict[str, np.ndarray]:
        """An array for each field, with a row for each message, as for a plot or a data frame."""
        rows = list(self.messages(output))
        return {name: _column([row[name] for row in rows]) for name in (rows[0] if rows else ())}

    def lines(self) -> list[dict[str, Any]]:
        """What nodes wrote to `self.log`: `stamp`, `node`, `level` and `text`."""
        return list(self.messages(LINES_TOPIC))

    def replay(
        self,
        params: Mapping[str, object] | None = None,
        *,
        graph: str | os.PathLike[str] | None = None,
        only: str | Sequence[str] = (),
    ) -> "SteppedReplay":
        """A replay that has not made its first call yet. The arguments are `replay_run`'s."""
        return SteppedReplay(Replay(self._recording, settings_from_values(params), graph, only))


def _column(values: list[Any]) -> np.ndarray:
    try:
        return np.array(values)
    except ValueError:  # their shapes differ
        return np.fromiter(values, object, len(values))


class SteppedReplay:
    """An iterator of calls, each with its `time`, `node`, `kind`, `port`, `given` and `sent`."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._made: deque[ReplayedCall] = deque()
        replay.around = self._note
        self._steps = replay.steps()

    def _note(self, call: ReplayedCall, node: ReplayNode, make: Callable[[], object]) -> None:
        self._made.append(call)
        make()

    def __iter__(self) -> "SteppedReplay":
        return self

    def __next__(self) -> ReplayedCall:
        while not self._made and next(self._steps, None) is not None:
            pass
        if not self._made:
            raise StopIteration
        return self._made.popleft()

    def run_until(self, time: float, node: str | None = None) -> ReplayedCall | None:
        """Make calls up to and with the first at or after `time`, and return that one."""
        seconds = self._replay.recording.moment(time) - self._replay.recording.start - 1e-6
        return next((c for c in self if c.time >= seconds and node in (None, c.node)), None)

    def component(self, node: str) -> Any:
        """A node's instance, in the state that the latest call left."""
        nodes = self._replay.engine.nodes if self._replay.engine else {}
        started = [name for name, found in nodes.items() if hasattr(found, "instance")]
        if node not in started:
            raise InputError(f"{node} has not started\n  {nearest(node, started, 'started nodes')}")
        return nodes[node].instance

    def finish(self) -> ReplayReport:
        """Make the remaining calls."""
        deque(self, maxlen=0)
        return self._replay.report
