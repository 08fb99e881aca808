"""Answer `flow top`, `tap`, `send` and `set`."""

import contextlib
import logging
import os
import time
from collections.abc import AsyncIterator
from pathlib import Path

import msgspec
import trio
import zmq

from flow.control import requests
from flow.control.requests import (
    Describe,
    Description,
    Glance,
    Outline,
    Peer,
    Reply,
    Send,
    Set,
    Survey,
    Tap,
)
from flow.control.typed_message import message_from
from flow.control.watches import EXPIRES, Glances, TapQueue
from flow.errors import InputError
from flow.log.header import describe_graph
from flow.log.host_logs import schemas_in
from flow.net.frames import MALFORMED
from flow.net.sockets import Socket
from flow.parameters import to_plain
from flow.runtime import failures
from flow.runtime.run import Run
from flow.runtime.steering import (
    UnknownNameError,
    change_parameter,
    inject,
    inputs_named,
)

logger = logging.getLogger("flow")

_TAP_WAITS = 0.5


class _Server:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._taps: dict[tuple[Socket, bytes], TapQueue] = {}
        self._glances: dict[tuple[Socket, bytes], Glances] = {}
        self._news = trio.Event()

    async def listen(self, socket: Socket) -> None:
        while True:
            await socket.readable()
            route = socket.receive_part()
            self.answer(socket, route, socket.receive_rest()[0].bytes)

    def answer(self, socket: Socket, route: bytes, body: bytes) -> None:
        try:
            reply = self._reply_to(
                msgspec.msgpack.decode(body, type=requests.Request), (socket, route)
            )
        except InputError as error:
            reply = Reply(str(error), isinstance(error, UnknownNameError))
        except (*MALFORMED, TypeError) as error:
            reply = Reply(f"the request is refused: {error}")
        if reply:
            socket.send(route, msgspec.msgpack.encode(reply))

    def _reply_to(self, request: requests.Request, caller: tuple[Socket, bytes]) -> Reply | None:
        run = self._run
        match request:
            case Describe():
                return Reply(description=self._describe())
            case Tap(output):
                if caller not in self._taps:
                    self._taps[caller] = TapQueue(run, output, lambda: self._news.set())
                self._taps[caller].asked, self._taps[caller].is_asked = time.monotonic(), True
                self._news.set()
                return None
            case Survey():
                return Reply(outline=self._outline())
            case Glance(outputs):
                if caller not in self._glances:
                    self._glances[caller] = Glances(run)
                    self._news.set()
                return Reply(recent=self._glances[caller].fetch(outputs), now=run.clock.now())
            case Send(port):
                node, name = inputs_named(run, port)[0]
                kind = node.inlets[name].message_type
                inject(run, port, message_from(request, kind, run.clock.now()))
            case Set(setting):
                change_parameter(run, setting)
        if run.is_stopping:
            raise InputError("the run is ending")
        return Reply()

    def _describe(self) -> Description:
        run, network = self._run, self._run.network
        links = network.links.values() if network and network.keys else []
        return Description(
            run=run.id,
            graph=Path(run.graph.recipe.root).stem,
            folder=str(run.folder.path or ""),
            cwd=os.path.realpath("."),
            process=os.getpid(),
            hosts=run.hosts,
            seconds=run.clock.now() - run.start,
            statistics=run.statistics(),
            strangers=network.acceptor.rejected if network and network.acceptor else 0,
            reachable=[
                Peer(link.peer, str(link.route.address))
                for link in links
                if link.session and link.route.listener == link.peer
            ],
            key_file=str((network and network.key_file) or ""),
        )

    def _outline(self) -> Outline:
        run, info = self._run, describe_graph(self._run.graph)
        changed = {name: to_plain(node.parameters) for name, node in run.nodes.items()}
        nodes = [
            msgspec.structs.replace(node, params=node.params | changed.get(node.name, {}))
            for node in info.nodes
        ]
        inputs = {
            f"{node.name}.{port}": inlet.message_type.__name__
            for node in run.nodes.values()
            for port, inlet in node.inlets.items()
        }
        schemas, hosts = schemas_in(run.graph), list(run.graph.hosts)
        return Outline(
            run.start, nodes, inputs, schemas, hosts, info.outputs, info.wires, info.aliases
        )

    async def serve_taps(self) -> None:
        while True:
            with trio.move_on_after(_TAP_WAITS if self._taps or self._glances else float("inf")):
                await self._news.wait()
            self._news = trio.Event()
            self.flush_taps()
            for caller, glances in list(self._glances.items()):
                if time.monotonic() - glances.asked > EXPIRES:
                    self._glances.pop(caller).close()

    def flush_taps(self) -> None:
        for (socket, route), tap in list(self._taps.items()):
            waited = time.monotonic() - tap.asked
            if tap.is_asked and (tap.messages or waited > _TAP_WAITS):
                reply = Reply(messages=list(tap.messages), dropped=tap.dropped)
                socket.send(route, msgspec.msgpack.encode(reply))
                tap.messages.clear()
                tap.size, tap.dropped, tap.is_asked = 0, 0, False
            elif waited > EXPIRES:
                self._taps.pop((socket, route)).close()


@contextlib.asynccontextmanager
async def open_to_tools(run: Run) -> AsyncIterator[None]:
    """To this user on this machine, and over the link's port to whoever holds a key."""
    server, context = _Server(run), zmq.Context()
    socket, path = Socket(context, zmq.ROUTER), None
    try:
        path = requests.socket_folder() / f"{os.getpid()}.sock"
        socket.raw.bind(f"ipc://{path}")
    except (InputError, OSError, zmq.ZMQError) as error:
        logger.warning("`flow top` and its kin cannot reach this run: %s", error)
    if run.network and run.network.acceptor:
        run.network.acceptor.serve_tool = server.answer
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(server.listen, socket)
            nursery.start_soon(server.serve_taps)
            yield
            server.flush_taps()
            nursery.cancel_scope.cancel()
    except BaseExceptionGroup as group:
        raise failures.only_cause(group) from None
    finally:
        socket.close(100)
        context.term()
        if path:
            path.unlink(missing_ok=True)
