"""The end of a link that connects, and connects again."""

import contextlib
import itertools
import logging
import sys
import uuid
from typing import TYPE_CHECKING

import msgspec
import trio
import zmq

from flow.net import frames
from flow.net.frames import BulkHello, Hello
from flow.net.link import Link
from flow.net.session import SILENCE_SECONDS, TICK_SECONDS, Lane
from flow.net.sockets import Socket

if TYPE_CHECKING:
    from flow.net.network import Network

logger = logging.getLogger("flow")

# Attempts overlap: one that began just before the network returned may never be answered,
# and one over a slow network needs its time.
_ATTEMPT_EVERY = 0.25
_ATTEMPT_SECONDS = 4.0
_HEARTBEAT_MS = 150
_monitors = itertools.count()


class Dialer:
    def __init__(self, network: "Network", link: Link) -> None:
        self._network = network
        self._link = link
        self._refusals = self._turned_away = 0

    async def run(self) -> None:
        while True:
            quick, bulk = await self._connect()
            try:
                await self._serve(quick, bulk)
            finally:
                for socket in (quick, bulk):
                    socket.close(self._network.linger_ms)

    async def _connect(self) -> tuple[Socket, Socket]:
        won: list[tuple[Socket, Socket]] = []
        try:
            async with trio.open_nursery() as nursery:
                while True:
                    nursery.start_soon(self._attempt, won, nursery.cancel_scope)
                    await trio.sleep(_ATTEMPT_EVERY)
        except BaseException:
            for socket in won[0] if won else ():
                socket.close()
            raise
        return won[0]

    def _socket(self, heartbeat: bool) -> Socket:
        socket, address = Socket(self._network.context, zmq.DEALER), self._link.route.address
        raw, keys = socket.raw, self._network.keys
        raw.immediate, raw.reconnect_ivl, raw.ipv6 = 1, -1, address.is_ipv6
        if heartbeat:
            raw.heartbeat_ivl = _HEARTBEAT_MS
            raw.heartbeat_timeout = int(SILENCE_SECONDS * 1000)
        if keys:
            keys.secure(raw, self._link.peer)
        return socket

    async def _attempt(self, won: list[tuple[Socket, Socket]], others: trio.CancelScope) -> None:
        pair = self._socket(heartbeat=True), self._socket(heartbeat=False)
        events = Socket(self._network.context, zmq.PAIR)
        endpoint = f"inproc://attempt-{next(_monitors)}"
        pair[0].raw.monitor(endpoint)
        events.raw.connect(endpoint)
        try:
            with trio.move_on_after(_ATTEMPT_SECONDS):
                for socket in pair:
                    socket.raw.connect(self._link.route.address.to_dial)
                if not await self._is_accepted(events):
                    return
                for socket in pair:
                    while not socket.is_connected():
                        await socket.changed()
                if not won:
                    won.append(pair)
                    others.cancel()
        finally:
            pair[0].raw.monitor(None, 0)
            for socket in (events,) if pair in won else (events, *pair):
                socket.close()

    async def _is_accepted(self, events: Socket) -> bool:
        while True:
            await events.readable()
            event = int.from_bytes(events.raw.recv_multipart()[0][:2], sys.byteorder)
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._refusals = 0
                return True
            if event == zmq.EVENT_CLOSED:
                return False
            if event not in (zmq.EVENT_CONNECTED, zmq.EVENT_CONNECT_DELAYED):
                self._refusals += 1
                if self._refusals == 4 and self._link.theirs is None:
                    logger.warning(
                        "%s answers, but will not talk: do both hosts have keys from the same "
                        "`flow keys`? This host has %s",
                        self._link.route.address,
                        "keys" if self._network.keys else "none",
                    )
                return False

    async def _serve(self, quick: Socket, bulk: Socket) -> None:
        name = uuid.uuid4().hex
        bulk.send(b"", frames.encode(BulkHello(name)))
        quick.send(b"", frames.encode(msgspec.structs.replace(self._link.hello, session=name)))
        # The peer may be busy starting its nodes, so wait for as long as the connection lives.
        while not quick.has_input():
            if not quick.is_connected():
                return
            with trio.move_on_after(TICK_SECONDS):
                await quick.changed()
        theirs = None
        answer = quick.receive_part()
        quick.receive_rest()
        with contextlib.suppress(*frames.MALFORMED):
            theirs = frames.decode_hello(answer)
        self._turned_away = 0 if answer else self._turned_away + 1
        if self._turned_away == 4:  # by which time a killed one has been noticed
            logger.warning(
                "%s is linked to another %s already", self._link.peer, self._network.host
            )
        if not (isinstance(theirs, Hello) and self._network.accepts(self._link, theirs)):
            await trio.sleep(2 * _ATTEMPT_EVERY)
            return
        session = self._network.session_for(self._link, Lane(quick), Lane(bulk))
        async with trio.open_nursery() as nursery:
            session.on_close = nursery.cancel_scope.cancel
            for lane in (session.quick, session.bulk):
                socket = lane.socket

                def read(lane: Lane = lane, socket: Socket = socket) -> None:
                    session.receive(lane, socket.receive_part(), socket.receive_rest())

                nursery.start_soon(self._network.reception.serve, socket, read)
            self._link.open(session, theirs)
