"""What a stopping host waits for from the others, so that the order of stopping spans hosts."""

import logging
from typing import TYPE_CHECKING

from flow.graph.model import PortName
from flow.net.inbound import Inbound
from flow.net.link import Link
from flow.net.network import Network

if TYPE_CHECKING:
    from flow.runtime.run import Run

logger = logging.getLogger("flow")


class Parting:
    def __init__(self, network: Network, run: "Run") -> None:
        self._network = network
        self._run = run
        self._links = list(network.links.values())
        self.drivers = {name for link in self._links if link.theirs for name in link.theirs.drivers}
        """Those of other hosts."""
        self._sources: dict[PortName, tuple[Link, Inbound]] = {
            into.outlet.name: (link, into) for link in self._links for into in link.inbound
        }

    def begin(self) -> None:
        self._network.ticks.leave_the_timers()
        self._announce()
        if not self._run.ends_everywhere:
            # What is not acknowledged stays with its sender, for whoever takes this host's place.
            self._network.takes_messages = False
        for link in self._links:
            for out in link.outbound:
                out.mark(final=self._run.nodes[out.outlet.name.node].spec.is_driver)
        self._network.flush()

    def _announce(self) -> None:
        if self._run.ends_everywhere:
            self._network.announce_stop(self._run.status, self._run.reason)

    def awaits(self, source: PortName, final: bool) -> bool:
        """Whether more should come from another host's output: before the stop, or at all."""
        if source not in self._sources or not self._run.ends_everywhere:
            return False
        link, into = self._sources[source]
        return (
            link.session is not None
            and link.has_said_ready
            and True not in into.marks
            and (final or False not in into.marks)
        )

    def awaits_any(self) -> bool:
        return any(self.awaits(source, final=False) for source in self._sources)

    def progress(self) -> int:
        """A number that changes while messages cross."""
        received = sum(into.received for _, into in self._sources.values())
        return received - sum(out.owed for link in self._links for out in link.outbound)

    def has_stopped(self, node: str) -> None:
        self._announce()
        for link in self._links:
            for out in link.outbound:
                if out.outlet.name.node == node:
                    out.mark(final=True)
            if link.session:
                link.session.ping()

    def owes(self) -> bool:
        """A run that is done waits for a link to return. One that is being stopped does not."""
        for link in self._links:
            if link.has_left:
                continue
            if (link.is_up or self._run.is_done) and any(out.owed for out in link.outbound):
                return True
            # Its answer shows that it knows: a closing socket can lose its last frames.
            is_first = link.peer == self._run.graph.first_host
            must_hear = is_first or (self._network.is_first and link.session is not None)
            if must_hear and self._run.ends_everywhere and not link.is_stopping:
                return True
        return False

    def end(self) -> None:
        self._announce()
        for link in self._links:
            for out in link.outbound:
                if (
                    out.keep == "all"
                    and out.owed
                    and not (link.has_left and self._run.ends_everywhere)
                ):
                    logger.warning(
                        "%d messages of %s never reached %s", out.owed, out.outlet.name, link.peer
                    )
        self._network.say_goodbye()
