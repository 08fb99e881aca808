"""The end of a link that listens, and decides who may come in."""

import contextlib
import errno
import logging
import socket as sockets
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import trio
import zmq
from zmq.utils import z85

from flow import limits
from flow.errors import InputError
from flow.net import frames
from flow.net.frames import BulkHello, Hello
from flow.net.routes import Address
from flow.net.session import Lane, Session
from flow.net.sockets import Socket

if TYPE_CHECKING:
    from flow.net.network import Network

logger = logging.getLogger("flow")

_HALF_MET = 32  # peers whose other connection has not said hello yet


class _Caller(NamedTuple):
    route: bytes
    descriptor: int


class Acceptor:
    def __init__(self, network: "Network", address: Address) -> None:
        """Raises `InputError` if it cannot listen."""
        self.rejected = 0
        self.serve_tool: Callable[[Socket, bytes, bytes], None] | None = None
        self._network = network
        self._lanes: dict[bytes, tuple[Session, Lane]] = {}
        self._tools: dict[bytes, None] = {}
        self._half_met: dict[tuple[str, str, bool], tuple[_Caller, Any]] = {}
        self._said: set[str] = set()
        self._socket = Socket(network.context, zmq.ROUTER)
        self._gate: Socket | None = None
        raw = self._socket.raw
        raw.ipv6, raw.handshake_ivl = address.is_ipv6, 5000
        raw.tcp_maxrt = 20_000  # ms, after which a dead connection's queue is freed
        if network.keys:
            # Bound first: with nothing here, ZeroMQ would let in any key.
            self._gate = Socket(network.context, zmq.REP)
            self._gate.raw.bind("inproc://zeromq.zap.01")
            raw.zap_domain = b"flow"
            raw.curve_secretkey, raw.curve_server = network.keys.secret.encode(), True
        try:
            raw.bind(address.to_bind)
        except zmq.ZMQError as error:
            self.close()
            busy = "\n  is this host running already?" * (error.errno == errno.EADDRINUSE)
            raise InputError(
                f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}{busy}"
            ) from None

    def close(self) -> None:
        self._socket.close(self._network.linger_ms)
        if self._gate:
            self._gate.close()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            if self._gate:
                nursery.start_soon(self._check_keys, self._gate)
            await self._network.reception.serve(self._socket, self._read)

    async def _check_keys(self, gate: Socket) -> None:
        """ZeroMQ's authentication protocol, RFC 27."""
        keys = self._network.keys
        assert keys is not None
        while True:
            await gate.readable()
            version, request, _, origin, _, mechanism, *credentials = gate.raw.recv_multipart()
            holder = (
                keys.holder_of(z85.encode(credentials[0]).decode())
                if mechanism == b"CURVE"
                else None
            )
            if holder is None:
                self._reject(f"refused an unknown key from {origin.decode(errors='replace')}")
            verdict = b"400" if holder is None else b"200"
            gate.raw.send_multipart([version, request, verdict, b"", (holder or "").encode(), b""])

    def _reject(self, cause: str) -> None:
        self.rejected += 1
        if cause not in self._said and len(self._said) < 16:
            self._said.add(cause)
            logger.warning("%s", cause)

    def _read(self) -> None:
        socket = self._socket
        route = socket.receive_part()
        if known := self._lanes.get(route):
            known[0].receive(known[1], socket.receive_part(), socket.receive_rest())
            return
        first, *rest = socket.receive_rest()
        holder = str(first.get("User-Id")) if self._network.keys else ""
        if rest or len(first) > limits.FRAME_BYTES:
            if not _is_frame(first):
                self._reject("dropped an oversized or malformed frame from a stranger")
        elif route in self._tools and holder and self.serve_tool:
            self.serve_tool(socket, route, first.bytes)
        else:
            try:
                self._greet(
                    _Caller(route, int(first.get(zmq.SRCFD))), frames.decode_hello(first), holder
                )
            except frames.MALFORMED:
                if not _is_frame(first):  # what an ended session had in flight is no fault
                    self._reject("dropped a malformed frame from a stranger")

    def _greet(
        self, caller: _Caller, hello: Hello | BulkHello | frames.ToolHello, holder: str
    ) -> None:
        if isinstance(hello, frames.ToolHello):
            # Without keys, anyone on this machine can reach the port.
            if holder:
                _remember(self._tools, caller.route, None)
            else:
                self._reject("refused a tool that has no key")
            return
        if isinstance(hello, Hello) and hello.protocol != frames.PROTOCOL:
            self._meet(caller, caller, hello, holder)
            return
        is_quick = isinstance(hello, Hello)
        other = self._half_met.pop((holder, hello.session, not is_quick), None)
        if other is None:
            _remember(self._half_met, (holder, hello.session, is_quick), (caller, hello))
        elif isinstance(hello, Hello):
            self._meet(caller, other[0], hello, holder)
        else:
            self._meet(other[0], caller, other[1], holder)

    def _meet(self, caller: _Caller, other: _Caller, theirs: Hello, holder: str) -> None:
        network, quick, bulk = self._network, caller.route, other.route
        link = network.links.get(theirs.host)
        if holder and holder != theirs.host:
            self._reject(f"refused {theirs.host:.64}, which came with the key of {holder}")
        elif link is None or link.route.listener != network.host:
            self._reject(f"refused {theirs.host:.64}, which is no host that dials this one")
            self._socket.send(quick, frames.encode(network.hello_to(theirs.host)))
        elif (
            link.session
            and link.theirs
            and link.theirs.process != theirs.process
            and _lives(link.session)
        ):
            self._reject(f"{theirs.host} is connected already, so a second one must wait")
            self._socket.send(quick, b"")
        elif self._socket.send(quick, frames.encode(link.hello)) and network.accepts(link, theirs):
            session = network.session_for(link, Lane(self._socket, quick), Lane(self._socket, bulk))
            self._lanes |= {lane.route: (session, lane) for lane in (session.quick, session.bulk)}
            session.on_close = lambda: self._forget(quick, bulk)
            session.bytes_heard = lambda: _bytes_received(caller.descriptor)
            link.open(session, theirs)

    def _forget(self, *routes: bytes) -> None:
        for route in routes:
            self._lanes.pop(route, None)
            # A ROUTER cannot hang up. A count that is out of step makes the peer do it.
            self._socket.send(route, frames.encode((0, [])))


def _bytes_received(descriptor: int) -> int:
    """From the kernel, since ZeroMQ keeps heartbeats to itself.

    It could send its own from here, but only on every connection, and on the bulk lane they
    would wait behind large messages. Off Linux, only the peer's frames show that it lives.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            borrowed = sockets.SocketType(sockets.AF_INET, sockets.SOCK_STREAM, 0, descriptor)
            try:
                info = borrowed.getsockopt(sockets.IPPROTO_TCP, sockets.TCP_INFO, 136)
            finally:
                borrowed.detach()
            return int.from_bytes(info[128:136], sys.byteorder)  # tcpi_bytes_received
    return 0


def _lives(session: Session) -> bool:
    session.tick(must_ping=True)
    return session.is_open


def _is_frame(body: Any) -> bool:
    with contextlib.suppress(*frames.MALFORMED):
        return bool(frames.decode_frame(body))
    return False


def _remember(table: dict[Any, Any], key: Any, value: Any) -> None:
    table[key] = value
    if len(table) > _HALF_MET:
        del table[next(iter(table))]
