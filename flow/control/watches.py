"""What a tool has asked to see of a running graph's messages."""

import time
from collections import deque
from collections.abc import Callable

from flow.encoding import encode
from flow.log.header import LINES_TOPIC
from flow.message import Message
from flow.runtime.run import Run
from flow.runtime.steering import UnknownNameError, outlet_named

EXPIRES = 5.0  # seconds after the tool last asked
_TAP_MESSAGES, _TAP_BYTES = 1024, 2**20


class TapQueue:
    """Every message of one output, as far as the tool keeps up."""

    def __init__(self, run: Run, output: str, wake: Callable[[], None]) -> None:
        self._outlet = outlet_named(run, output)
        if self._outlet.name.node not in run.nodes:
            raise UnknownNameError(f"{output} is sent by another host")
        self.messages: deque[bytes] = deque()
        self.size = self.dropped = 0
        self.asked, self.is_asked = time.monotonic(), True
        self._wake = wake
        self._outlet.taps.append(self._keep)
        if self._outlet.last:
            self._keep(*self._outlet.last)

    def _keep(self, sequence: int, message: Message) -> None:
        self.messages.append(encode(message))
        self.size += len(self.messages[-1])
        while len(self.messages) > (1 if self.size > _TAP_BYTES else _TAP_MESSAGES):
            self.size -= len(self.messages.popleft())
            self.dropped += 1
        if self.is_asked:
            self._wake()

    def close(self) -> None:
        self._outlet.taps.remove(self._keep)


class Glances:
    """The last few messages of many outputs. Only those that are fetched are ever encoded."""

    def __init__(self, run: Run) -> None:
        self.asked = time.monotonic()
        self._run = run
        self._held: dict[str, tuple[deque[Message], Callable[[int, Message], None]]] = {}
        self._lines_seen = 0

    def fetch(self, wanted: dict[str, int]) -> dict[str, list[bytes]]:
        """What has come since the last time, up to so many of each of this host's outputs."""
        run, self.asked = self._run, time.monotonic()
        own = {str(name): outlet for name, outlet in run.outlets.items() if name.node in run.nodes}
        for name, (held, tap) in list(self._held.items()):
            if wanted.get(name) != held.maxlen:
                own[name].taps.remove(tap)
                del self._held[name]
        for name in wanted.keys() & own.keys() - self._held.keys():
            self._held[name] = _holder(wanted[name])
            own[name].taps.append(self._held[name][1])
            if last := own[name].last:
                self._held[name][1](*last)
        found = {name: [encode(m) for m in held] for name, (held, _) in self._held.items() if held}
        for held, _ in self._held.values():
            held.clear()
        lines = [(number, line) for number, line in list(run.lines) if number > self._lines_seen]
        if lines and LINES_TOPIC in wanted:
            found[LINES_TOPIC] = [encode(line) for _, line in lines]
            self._lines_seen = lines[-1][0]
        return found

    def close(self) -> None:
        self.fetch({})


def _holder(count: int) -> tuple[deque[Message], Callable[[int, Message], None]]:
    held: deque[Message] = deque(maxlen=count)
    return held, lambda sequence, message: held.append(message)
