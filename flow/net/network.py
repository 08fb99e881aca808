"""One host's links, and its part in a run that several hosts share."""

import contextlib
import logging
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import TYPE_CHECKING

import trio
import zmq

from flow import limits
from flow.errors import InputError
from flow.graph.model import Graph
from flow.net.acceptor import Acceptor
from flow.net.clock_sync import ClockSync
from flow.net.dialer import Dialer
from flow.net.frames import Bye, Go, Hello, Item, Join, Stopping
from flow.net.handshake import differences, hello_from
from flow.net.inbound import Inbound
from flow.net.keys import Keys
from flow.net.link import Link
from flow.net.reception import Reception
from flow.net.routes import routes_of
from flow.net.session import Lane, Session
from flow.net.sockets import Context
from flow.net.ticks import Ticks
from flow.runtime import failures
from flow.runtime.clock import Clock
from flow.runtime.origin import Origin

if TYPE_CHECKING:
    from flow.runtime.run import Run

logger = logging.getLogger("flow")

CLOCK_JUMPED = "its clock has jumped"

# Encrypting a piece holds up ZeroMQ's one thread, and the small frames with it.
_PIECE_BYTES, _ENCRYPTED_PIECE_BYTES = 2**20, 2**17


class Network:
    def __init__(
        self, graph: Graph, host: str, keys: Keys | None, process: str, together: bool
    ) -> None:
        """With `together`, no host goes until all are ready. Raises `InputError`."""
        self.graph, self.host, self.keys = graph, host, keys
        self.is_first = host == graph.first_host
        self.run: Run | None = None
        self.join: Join | None = None
        self.sync = ClockSync()
        self.takes_messages = False
        self.linger_ms = 0
        self.refusal = ""
        """Why this host cannot take part."""
        self.must_join_again = ""
        """Why, if it must."""
        self.watchers: list[Callable[[], None]] = []
        self.reception = Reception(self._dispatch)
        self.ticks = Ticks(self._tick, self._is_syncing)
        self.acceptor: Acceptor | None = None
        self.key_file: Path | None = None
        self.heard_stop: Stopping | None = None
        self.context: Context
        self._process = process
        self._together = together
        self._epoch: float | None = None
        self._first_is_going = self._has_started = False
        self._incarnations: dict[str, list[str]] = {}
        self._stopping: Stopping | None = None
        self._complaints: set[str] = set()
        self._change = trio.Event()
        self.links = {
            peer: Link(self, peer, route, self.hello_to(peer))
            for peer, route in routes_of(graph, host).items()
        }
        for peer, link in self.links.items():
            if keys is None and not link.route.address.is_loopback:
                raise InputError(
                    f"{link.route.address} is off loopback, so it needs keys, and there are none\n"
                    "  run `flow keys GRAPH` and copy each host's file to it, or use `flow deploy`"
                )
            if keys and peer not in keys.public:
                raise InputError(f"the keys do not know {peer}\n  run `flow keys GRAPH` again")

    @property
    def run_id(self) -> str:
        return self.run.id if self.run else ""

    def origin(self) -> Origin | None:
        """The first host's run. On the first host itself, there is none to join."""
        if (join := self.join) is None:
            return None
        return Origin(
            join.run, join.seed, join.start, Clock(join.start), join.incarnation, join.folder
        )

    def hello_to(self, peer: str) -> Hello:
        return hello_from(self.graph, self.host, peer, self._process)

    @contextlib.asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        self.context = zmq.Context()
        heard = [link for link in self.links.values() if link.route.listener == self.host]
        try:
            self.acceptor = Acceptor(self, heard[0].route.address) if heard else None
            async with trio.open_nursery() as nursery:
                # Shielded, since a cancelled run still needs its links to stop in order.
                scope = trio.CancelScope(shield=True)
                nursery.start_soon(self._keep_links, scope)
                try:
                    yield
                finally:
                    self.linger_ms = 300
                    scope.cancel()
        except BaseExceptionGroup as group:
            raise failures.only_cause(group) from None
        finally:
            if self.acceptor:
                self.acceptor.close()
            self.context.destroy()

    async def _keep_links(self, scope: trio.CancelScope) -> None:
        with scope:
            async with trio.open_nursery() as nursery:
                if self.acceptor:
                    nursery.start_soon(self.acceptor.run)
                for link in self.links.values():
                    dials = link.route.listener != self.host
                    where = f"at {link.route.address}" if dials else f"to dial {link.route.address}"
                    logger.info("waiting for %s %s", link.peer, where)
                    if dials:
                        nursery.start_soon(Dialer(self, link).run)
                await self.ticks.keep()

    def _is_syncing(self) -> bool:
        first = self.links.get(self.graph.first_host)
        return bool(first and first.session and not self.sync.is_settled)

    def _tick(self) -> None:
        must_ping = self._is_syncing()
        for link in self.links.values():
            if link.session:
                link.session.tick(must_ping)
        if self.run and not self.is_first and self._epoch is not None:
            self.sync.slew(self.run.clock, self._epoch)

    def _dispatch(self) -> None:
        run = self.run
        if run and run.is_going and not run.is_stopping:
            run.dispatcher.take_turn_early()
        elif run:
            for link in self.links.values():
                link.acknowledge_all()
            self.flush()
            run.dispatcher.wake()

    def flush(self) -> None:
        for link in self.links.values():
            if link.session:
                link.session.flush()

    async def wait_until(self, condition: Callable[[], object]) -> None:
        while not condition():
            await self._change.wait()

    def changed(self) -> None:
        """A link or the run has changed its state: tell all who wait for that."""
        self._change.set()
        self._change = trio.Event()
        self.progressed()
        for watcher in self.watchers:
            watcher()

    def progressed(self) -> None:
        """Something has come that a starting or a stopping run may be waiting for."""
        if self.run and (self.run.is_stopping or not self.run.is_going):
            self.run.dispatcher.wake()

    # Meeting

    def accepts(self, link: Link, theirs: Hello) -> bool:
        try:
            found = differences(link.hello, theirs)
        except (TypeError, KeyError, IndexError, AttributeError, RecursionError):
            found = ["its description of the wires is malformed"]
        if theirs.host != link.peer:
            found.insert(0, f"{link.route.address} is {theirs.host:.64}, not {link.peer}")
        if not found:
            return True
        text = "\n  ".join([f"the graphs on {self.host} and {link.peer} differ:", *found[:20]])
        if not self.is_first and self.run is None:
            self.refusal = text
            self.changed()
        elif text not in self._complaints and len(self._complaints) < 16:
            self._complaints.add(text)
            logger.error("%s", text)
        return False

    def session_for(self, link: Link, quick: Lane, bulk: Lane) -> Session:
        return Session(quick, bulk, link, _ENCRYPTED_PIECE_BYTES if self.keys else _PIECE_BYTES)

    def on_session(self, link: Link) -> None:
        run = self.run
        if run and self.is_first and link.theirs:
            processes = self._incarnations.setdefault(link.peer, [])
            if link.theirs.process not in processes:
                processes.append(link.theirs.process)
            folder = run.folder.path.name if run.folder.path else ""
            number = processes.index(link.theirs.process)
            link.say(Join(run.id, folder, run.seed, run.start, number, run.clock.epoch))
            if run.is_going:
                link.say(Go(run.clock.offset))
        if link.peer != self.graph.first_host:
            self._catch_up(link)
        self.changed()

    def _catch_up(self, link: Link) -> None:
        if self._has_started:
            link.say_ready(self.run_id)
            if self._stopping:
                link.say(self._stopping)

    def on_pong(self, link: Link, sent: float, answered: float, heard: float) -> None:
        if link.peer != self.graph.first_host or self.join is None or self.must_join_again:
            return
        self.sync.add(sent, answered, heard)
        if self.run is None:
            self.changed()
        elif self._epoch is not None and self.sync.is_too_far_to_slew(self.run.clock, self._epoch):
            self._join_again(CLOCK_JUMPED)
        elif not link.has_said_ready:
            # Only now, so that nothing crosses with stamps from a clock that has gone astray.
            self._catch_up(link)

    def _join_again(self, reason: str) -> None:
        self.must_join_again, self.takes_messages = reason, False
        for link in self.links.values():
            if link.session:
                link.session.close(reason)
        if self.run:
            self.run.stop(reason)
        self.changed()

    def on_item(self, link: Link, item: Item) -> None:
        from_first = link.peer == self.graph.first_host
        match item:
            case Join() if from_first and self.join and self.join.run != item.run:
                self._join_again(f"{link.peer} began a new run")
            case Join() if from_first and self.join is None:
                self.join, self._epoch = item, item.epoch
            case Go(epoch) if from_first and not self.must_join_again:
                if self.run and self._epoch is None:
                    self.sync.step(self.run.clock, epoch)
                self._epoch, self._first_is_going = epoch, True
            case Stopping() if from_first or self.is_first:
                self.heard_stop, link.is_stopping = item, True
                self._obey_stop()
            case Bye() if link.session:
                link.has_left = True
                link.session.close("it has left")
                if not (self.run and self.run.is_stopping):
                    logger.info("%s has left", link.peer)
        self.changed()

    def _obey_stop(self) -> None:
        # A host that joins a run as it ends still starts, to take what has been kept for it.
        if self.run and self.heard_stop and (self._has_started or self.heard_stop.status):
            (self.run.fail if self.heard_stop.status else self.run.finish)(self.heard_stop.reason)

    def on_loss(self, into: Inbound, count: int) -> None:
        targets = [str(wire.spec.target) for wire in into.outlet.wires if wire.spec.keep == "all"]
        if self.run and targets:
            self.run.fail(
                f"{', '.join(targets)} keeps all, and {count} messages from {into.outlet.name} "
                f"were lost: over {limits.OUTAGE_BYTES // 2**20} MiB built up during an outage"
            )

    # The run

    def attach(self, run: "Run") -> None:
        self.run = self.ticks.run = run
        if self._epoch is not None:
            self.sync.step(run.clock, self._epoch)
        for link in self.links.values():
            link.attach(run)
        run.dispatcher.after_turn = self.flush

    def nodes_have_started(self) -> None:
        self._has_started = self.takes_messages = True
        for link in self.links.values():
            self._catch_up(link)
        self._obey_stop()

    def may_go(self) -> bool:
        if self.heard_stop:
            return True
        all_up = all(link.is_up for link in self.links.values())
        return (self.is_first or self._first_is_going) and (all_up or not self._together)

    def go(self) -> None:
        for link in self.links.values():
            if self.is_first and self.run:
                link.say(Go(self.run.clock.offset))
            for out in link.outbound:
                out.begin()

    def announce_stop(self, status: int, reason: str) -> None:
        """To the first host, or from it to all."""
        if self._stopping is None or self._stopping.status < status:
            self._stopping = Stopping(min(status, 1), reason)
            for link in self.links.values():
                if self.is_first or link.peer == self.graph.first_host:
                    link.say(self._stopping)

    def say_goodbye(self) -> None:
        self.takes_messages = False
        for link in self.links.values():
            link.acknowledge_all()
            link.has_left = True
            link.say(Bye())
