"""All that passes between this host and one peer, across any number of sessions."""

import logging
import time
from typing import TYPE_CHECKING, Any

from flow.graph.model import PortName
from flow.net import frames
from flow.net.frames import Ack, Data, Hello, Item, Mark, Piece, Ping, Pong, Ready, Resume
from flow.net.inbound import Inbound
from flow.net.outbound import Outbound
from flow.net.routes import Route
from flow.net.session import Session
from flow.ports import Keep
from flow.runtime.statistics import LinkStatistics

if TYPE_CHECKING:
    from flow.net.network import Network
    from flow.runtime.run import Run

logger = logging.getLogger("flow")


class Link:
    def __init__(self, network: "Network", peer: str, route: Route, hello: Hello) -> None:
        self.network = network
        self.peer = peer
        self.route = route
        self.hello = hello
        self.theirs: Hello | None = None
        self.session: Session | None = None
        self.is_up = False
        """Whether messages flow to the peer."""
        self.has_left = self.is_stopping = False
        self.round_trip: float | None = None
        self.outages = self.rejected = 0
        self.outbound: list[Outbound] = []
        self.inbound: list[Inbound] = []
        self._their_ready: Ready | None = None
        self.has_said_ready = False

    def attach(self, run: "Run") -> None:
        """Streams are numbered by the order of their outputs' names, which both hosts know."""
        sent = sorted({end.source for end in self.hello.wires if end.sends})
        for stream, name in enumerate(sent):
            port = PortName.parse(name)
            wires = [w for w in run.graph.wires if w.source == port]
            keeps = [w.keep for w in wires if run.graph.nodes[w.target.node].host == self.peer]
            output = run.graph.output(port)
            latch = bool(output and output.latch)
            self.outbound.append(Outbound(run.outlets[port], stream, _most(keeps), latch))
        for out in self.outbound:
            out.siblings = [o for o in self.outbound if o.outlet.name.node == out.outlet.name.node]
        taken = sorted({end.source for end in self.hello.wires if not end.sends})
        for stream, name in enumerate(taken):
            self.inbound.append(
                Inbound(run, run.outlets[PortName.parse(name)], stream, self._acknowledge)
            )
        self._resume_if_both_are_ready()

    def statistics(self) -> LinkStatistics:
        return LinkStatistics(
            up=self.is_up,
            round_trip=self.round_trip if self.session else None,
            outages=self.outages,
            dropped=sum(out.dropped for out in self.outbound),
            rejected=self.rejected,
            waiting=sum(len(out.waiting) for out in self.outbound),
            bytes_sent=sum(out.bytes_sent for out in self.outbound),
        )

    # Sessions

    def open(self, session: Session, theirs: Hello) -> None:
        if self.session:
            self.session.close("it connected again")
        self.session, self.theirs, self.has_left = session, theirs, False
        self.network.on_session(self)
        session.ping()

    def lose(self, session: Session, cause: str) -> None:
        if session is not self.session:
            return
        was_up = self.is_up
        self.session, self._their_ready = None, None
        self.is_up = self.has_said_ready = False
        for out in self.outbound:
            out.suspend()
        for into in self.inbound:
            into.forget_pieces()
            into.marks.clear()
        if was_up and not self.has_left:
            self.outages += 1
            logger.warning("the link to %s is down: %s", self.peer, cause)
        self.network.changed()

    def say(self, item: Item) -> None:
        if self.session:
            self.session.put(item)
            self.session.flush()

    def say_ready(self, run: str) -> None:
        if self.session and not self.has_said_ready:
            self.has_said_ready = True
            self.say(Ready(run, [into.received for into in self.inbound]))

    def _resume_if_both_are_ready(self) -> None:
        ready, session, theirs = self._their_ready, self.session, self.theirs
        if not (ready and session and theirs) or self.is_up or ready.run != self.network.run_id:
            return
        if self.network.run is None or len(ready.received) != len(self.outbound):
            return
        for out, received in zip(self.outbound, ready.received, strict=True):
            ends = [end for end in theirs.wires if end.source == str(out.outlet.name)]
            out.resume(session, _most([end.keep for end in ends]) or 1, received)
        self.is_up = True
        session.flush()
        logger.info("the link to %s is up", self.peer)
        self.network.changed()

    # What arrives

    def reject(self, cause: str) -> None:
        self.rejected += 1
        if self.rejected == 1:
            logger.warning("dropping frames from %s: %s", self.peer, cause)

    def take(self, items: list[Item]) -> None:
        for item in items:
            try:
                if type(item) is not Data:
                    self._take_control(item)
                elif self.network.takes_messages:
                    into = self.inbound[item.stream]
                    into.take(item.sequence, into.unpacker.unpack(item.payload), len(item.payload))
            except (*frames.MALFORMED, IndexError) as error:
                self.reject(f"an item is malformed: {error}")

    def take_piece(self, piece: Piece, slices: list[Any]) -> None:
        try:
            if self.network.takes_messages:
                self.inbound[piece.stream].take_piece(piece, slices)
        except (*frames.MALFORMED, IndexError) as error:
            self.reject(f"a large message is malformed: {error}")

    def _take_control(self, item: Item) -> None:
        session = self.session
        if session is None:
            return
        match item:
            case Ack(stream, sequence):
                # An earlier one may be for this host's last process, and `Ready` has the count.
                if self.is_up:
                    self.outbound[stream].acknowledge(sequence)
                    self.network.progressed()
            case Ping(sent, bulk_frames):
                self.acknowledge_all()
                self.say(Pong(sent, time.monotonic()))
                session.check_bulk(bulk_frames)
            case Pong(sent, answered):
                heard = time.monotonic()
                before = self.round_trip or heard - sent
                self.round_trip = before + 0.25 * (heard - sent - before)
                self.network.on_pong(self, sent, answered, heard)
            case Ready():
                self._their_ready = item
                self._resume_if_both_are_ready()
            case Resume(stream, stale, lost):
                self.inbound[stream].stale = stale
                if lost:
                    self.network.on_loss(self.inbound[stream], lost)
            case Mark(stream, final):
                self.inbound[stream].marks.add(final)
                self.network.progressed()
            case _:
                self.network.on_item(self, item)

    def _acknowledge(self, into: Inbound) -> None:
        if self.session and not into.outlet.full and into.acknowledged < into.received:
            into.acknowledged = into.received
            self.session.put(Ack(into.stream, into.received))

    def acknowledge_all(self) -> None:
        for into in self.inbound:
            self._acknowledge(into)


def _most(keeps: list[Keep | None]) -> Keep | None:
    """An output crosses once for all its wires to a host, so the most demanding one decides."""
    if "all" in keeps or None in keeps:
        return "all" if "all" in keeps else None
    return max((keep for keep in keeps if isinstance(keep, int)), default="latest")
