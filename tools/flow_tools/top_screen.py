"""One screen of `flow top`, from two looks at each process."""

from collections.abc import Iterator

import msgspec

from flow.control.requests import Description
from flow.runtime.statistics import Statistics
from flow_tools.layout import size_in_words, table

_Rows = Iterator[tuple[object, ...]]  # the first is the heading


def screen(before: list[Description], now: list[Description]) -> str:
    return "\n\n".join(_process(*looks) for looks in zip(before, now, strict=True))


def _process(before: Description, now: Description) -> str:
    parts = [f"{now.graph} on {', '.join(now.hosts)}: {now.seconds:.1f} s"]
    if now.strangers:
        parts[0] += f"; {now.strangers} frames and keys of strangers refused"
    old, new = (msgspec.convert(look.statistics, Statistics) for look in (before, now))
    seconds = max(now.seconds - before.seconds, 1e-9)
    for section, text_columns in ((_nodes, 2), (_outputs, 1), (_wires, 1), (_links, 2)):
        rows = [[str(cell) for cell in row] for row in section(old, new, seconds)]
        if len(rows) > 1:
            parts.append(table(rows, text_columns))
    return "\n\n".join(parts)


def _nodes(old: Statistics, new: Statistics, seconds: float) -> _Rows:
    yield "node", "state", "calls/s", "busy", "each call", "skipped", "restarts"
    for name, node in new.nodes.items():
        calls, busy = node.calls - old.nodes[name].calls, node.busy - old.nodes[name].busy
        each = f"{1000 * busy / calls:.3f} ms" if calls else ""
        rates = f"{calls / seconds:.1f}", f"{busy / seconds:.1%}"
        yield name, node.state, *rates, each, node.skipped_ticks, node.restarts


def _outputs(old: Statistics, new: Statistics, seconds: float) -> _Rows:
    yield "output", "sent/s", "sent"
    for name, sent in new.sent.items():
        yield name, f"{(sent - old.sent[name]) / seconds:.1f}", sent


def _wires(old: Statistics, new: Statistics, seconds: float) -> _Rows:
    yield "wire", "delivered/s", "waiting", "dropped", "too old"
    for name, wire in new.wires.items():
        rate = (wire.delivered - old.wires[name].delivered) / seconds
        yield name, f"{rate:.1f}", wire.waiting, wire.dropped, wire.expired


def _links(old: Statistics, new: Statistics, seconds: float) -> _Rows:
    yield "link", "state", "round trip", "out/s", "waiting", "dropped", "outages", "refused"
    for name, link in new.links.items():
        trip = "" if link.round_trip is None else f"{1000 * link.round_trip:.1f} ms"
        out = size_in_words((link.bytes_sent - old.links[name].bytes_sent) / seconds)
        counts = link.waiting, link.dropped, link.outages, link.rejected
        yield name, "up" if link.up else "down", trip, out, *counts
