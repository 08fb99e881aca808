"""What a run has done, as immutable records. Logs hold them, so a new field needs a default."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flow.runtime.live_node import LiveNode


@dataclass(frozen=True)
class NodeStatistics:
    state: str
    calls: int
    busy: float
    """Seconds spent in handlers."""
    skipped_ticks: int
    restarts: int


@dataclass(frozen=True)
class WireStatistics:
    delivered: int
    waiting: int
    dropped: int
    expired: int


@dataclass(frozen=True)
class LinkStatistics:
    up: bool
    round_trip: float | None
    outages: int
    dropped: int
    rejected: int
    """Frames that were oversized or malformed."""
    waiting: int
    bytes_sent: int


@dataclass(frozen=True)
class Statistics:
    nodes: dict[str, NodeStatistics]
    sent: dict[str, int]
    """By `node.port`."""
    wires: dict[str, WireStatistics]
    """By `node.port -> node.port`."""
    links: dict[str, LinkStatistics]
    """By the other host."""


@dataclass(frozen=True)
class RunResult:
    status: int
    """0 if the run was done, and 1 if it failed."""
    reason: str
    seconds: float
    """How long it ran, on the graph's clock."""
    folder: Path | None
    statistics: Statistics
    error: BaseException | None = None
    """What a node raised, if that ended the run."""


def gather(nodes: "Iterable[LiveNode]", links: dict[str, LinkStatistics]) -> Statistics:
    result = Statistics({}, {}, {}, links)
    for node in nodes:
        calls = node.ticks + sum(wire.delivered for wire in node.wires)
        result.nodes[node.name] = NodeStatistics(
            node.state.value, calls, node.busy, node.skipped_ticks, node.restarts
        )
        for outlet in node.outlets.values():
            result.sent[str(outlet.name)] = outlet.sequence - outlet.base
        for wire in node.wires:
            result.wires[str(wire.spec)] = WireStatistics(
                wire.delivered, len(wire.queue), wire.dropped, wire.expired
            )
    return result
