"""Read what the links' sockets hold, and then let the nodes handle it."""

import functools
import time
from collections.abc import Callable

import trio

from flow.net.sockets import Socket

_READ_SECONDS = 0.02


class Reception:
    def __init__(self, dispatch: Callable[[], None]) -> None:
        self.readers: dict[int, Callable[[], None]] = {}
        """By descriptor, for the main loop, which reads by itself while it is napping."""
        self.is_crowded = False
        """Whether a queue has nearly filled since the nodes' last turn."""
        self._dispatch = dispatch

    async def serve(self, socket: Socket, read: Callable[[], None]) -> None:
        """`read` takes one frame from the socket."""
        self.readers[socket.descriptor] = functools.partial(self._read_all, socket, read)
        try:
            while True:
                if socket.has_input():
                    await trio.lowlevel.checkpoint()
                else:
                    await socket.changed()
                self._read_all(socket, read)
        finally:
            del self.readers[socket.descriptor]

    def _read_all(self, socket: Socket, read: Callable[[], None]) -> None:
        """All before any is handled, so that `latest` means the latest."""
        began = time.monotonic()
        while socket.has_input():
            read()
            spent = time.monotonic() - began
            if spent > _READ_SECONDS:
                socket.rouse_reader()
                break
            # A quick handler gets its turn before its queue overflows.
            if self.is_crowded and spent < _READ_SECONDS / 4:
                self.is_crowded = False
                self._dispatch()
        self.is_crowded = False
        self._dispatch()
