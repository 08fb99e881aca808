"""ZeroMQ sockets that trio can wait for."""

import contextlib
from typing import Any

import trio
import zmq

from flow import limits

# Plain ints and unwrapped methods, since pyzmq's enums and wrappers cost microseconds a call.
_EVENTS, _MORE, _SEND_MORE = int(zmq.EVENTS), int(zmq.RCVMORE), int(zmq.SNDMORE)
_IN, _OUT, _NO_WAIT = int(zmq.POLLIN), int(zmq.POLLOUT), int(zmq.DONTWAIT)
_Backend: Any = zmq.backend.Socket

Context = zmq.Context[zmq.Socket[bytes]]


class Socket:
    def __init__(self, context: Context, kind: int) -> None:
        self.raw = context.socket(kind)
        # Windows bound what is in flight. A full queue here would also stop the heartbeats.
        self.raw.sndhwm = self.raw.rcvhwm = self.raw.linger = 0
        # Past this, ZeroMQ cuts the connection without reading the frame.
        self.raw.maxmsgsize = 4 * limits.FRAME_BYTES
        if kind == zmq.ROUTER:
            self.raw.router_mandatory = 1
        self.descriptor = self.raw.fileno()
        self._is_awaited = False

    def has_input(self) -> bool:
        return not self.raw.closed and bool(_Backend.get(self.raw, _EVENTS) & _IN)

    def is_connected(self) -> bool:
        return not self.raw.closed and bool(_Backend.get(self.raw, _EVENTS) & _OUT)

    async def changed(self) -> None:
        """ZeroMQ signals edges, so call this only after `has_input` or `is_connected` said no."""
        self._is_awaited = True
        try:
            await trio.lowlevel.wait_readable(self.descriptor)
        except trio.ClosedResourceError:
            pass
        finally:
            self._is_awaited = False

    async def readable(self) -> None:
        await trio.lowlevel.checkpoint()
        while not self.has_input():
            await self.changed()

    def receive_part(self, copy: bool = True) -> Any:
        return _Backend.recv(self.raw, _NO_WAIT, copy)

    def receive_rest(self) -> list[Any]:
        """The further parts of a message, as frames that own their memory."""
        parts = []
        while _Backend.get(self.raw, _MORE):
            parts.append(_Backend.recv(self.raw, _NO_WAIT, False))
        return parts

    def send(self, route: bytes, body: bytes, *slices: Any) -> bool:
        """Says whether the connection still stands. Only a ROUTER has a `route`."""
        raw, send = self.raw, _Backend.send
        try:
            if route:
                send(raw, route, _NO_WAIT | _SEND_MORE)
            send(raw, body, _NO_WAIT | (_SEND_MORE if slices else 0))
            for left, part in enumerate(slices, 1 - len(slices)):
                send(raw, part, _NO_WAIT | (_SEND_MORE if left else 0), False)
        except zmq.ZMQError:
            return False
        finally:
            self.rouse_reader()
        return True

    def rouse_reader(self) -> None:
        """Any use of the socket can swallow the edge that its reader is waiting for."""
        if self._is_awaited and self.has_input():
            trio.lowlevel.notify_closing(self.descriptor)

    def close(self, linger_ms: int = 0) -> None:
        if not self.raw.closed:
            with contextlib.suppress(RuntimeError):
                trio.lowlevel.notify_closing(self.descriptor)
            self.raw.close(linger_ms)
