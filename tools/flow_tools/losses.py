"""What a run failed to deliver or to do on time, in words."""

from collections.abc import Iterable, Iterator

from flow.graph.model import WireSpec
from flow.log.header import WireInfo
from flow.runtime.statistics import Statistics


def losses(statistics: Statistics, wires: Iterable[WireSpec | WireInfo]) -> Iterator[str]:
    replacing = {str(wire) for wire in wires if wire.keep == "latest"}  # which is no loss
    for name, wire in statistics.wires.items():
        if wire.expired:
            yield f"{name}: {wire.expired} messages were too old"
        if wire.dropped and name not in replacing:
            yield f"{name}: {wire.dropped} messages were dropped"
    for name, node in statistics.nodes.items():
        if node.skipped_ticks:
            yield f"{name}: {node.skipped_ticks} ticks were skipped"
        if node.restarts:
            yield f"{name}: {node.restarts} restart{'s' * (node.restarts != 1)}"
    for peer, link in statistics.links.items():
        if link.outages or link.dropped or link.rejected:
            counts = f"{link.outages} outages, {link.dropped} messages not sent"
            yield f"link to {peer}: {counts}, {link.rejected} frames refused"
