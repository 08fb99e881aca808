"""What a host tells a peer of their common wires, and what it makes of the answer."""

from flow.graph.model import Graph
from flow.log.platform import flow_version
from flow.net.frames import PROTOCOL, Hello, WireEnd
from flow.net.shapes import misfits, shape_of


def hello_from(graph: Graph, host: str, peer: str, process: str) -> Hello:
    ends = []
    for wire in graph.wires:
        hosts = graph.hosts_of(wire)
        names = str(wire.source), str(wire.target)
        if hosts == (host, peer) and (output := graph.output(wire.source)):
            kind = output.message_type
            ends.append(WireEnd(*names, True, kind.__name__, shape_of(kind)))
        elif hosts == (peer, host) and (port := graph.input(wire.target)):
            kind = port.message_type
            ends.append(WireEnd(*names, False, kind.__name__, shape_of(kind), wire.keep))
    return Hello(
        protocol=PROTOCOL,
        flow=flow_version(),
        host=host,
        first=graph.first_host,
        process=process,
        wires=ends,
        drivers=[
            node.name for node in graph.nodes.values() if node.is_driver and node.host == host
        ],
    )


def differences(ours: Hello, theirs: Hello) -> list[str]:
    if theirs.protocol != ours.protocol:
        versions = [
            f"{h.host} speaks protocol {h.protocol} (Flow {h.flow})" for h in (ours, theirs)
        ]
        return [f"{' and '.join(versions)}: install the same Flow on both"]
    found = []
    if theirs.first != ours.first:
        found.append(
            f"the first host is {ours.first} on {ours.host}, and {theirs.first} on {theirs.host}"
        )
    for sender, receiver in ((ours, theirs), (theirs, ours)):
        sent = {f"{end.source} -> {end.target}": end for end in sender.wires if end.sends}
        taken = {f"{end.source} -> {end.target}": end for end in receiver.wires if not end.sends}
        for has, lacks, wires in (
            (sender, receiver, sent.keys() - taken.keys()),
            (receiver, sender, taken.keys() - sent.keys()),
        ):
            found += [
                f"{has.host} has the wire {w}, and {lacks.host} has not" for w in sorted(wires)
            ]
        for wire in sorted(sent.keys() & taken.keys()):
            out, into = sent[wire], taken[wire]
            if into.type != out.type:
                sends = f"{sender.host} sends {out.type}"
                found.append(f"{wire}: {sends}, and {receiver.host} takes {into.type}")
            else:
                found += [f"{wire}: {fault}" for fault in misfits(out.shape, into.shape, into.type)]
    return found
