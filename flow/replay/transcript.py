"""Record a replay as a run of its own, so that a what-if can be read, compared and replayed."""

import uuid
from pathlib import Path

import msgspec

from flow.graph.model import PortName, WireSpec
from flow.log import journal
from flow.log.header import Ending, NodeInfo, describe_graph, new_header
from flow.log.host_logs import open_logs, schemas_in
from flow.log.recording import Recording
from flow.replay.queues import Parcel
from flow.replay.rebuild import Rebuilt


class Transcript:
    def __init__(self, folder: Path, recording: Recording, rebuilt: Rebuilt) -> None:
        graph = rebuilt.graph
        running = {node.name for node in rebuilt.running}
        played = {
            name: output
            for name, output in recording.outputs.items()
            if PortName.parse(name).node in graph.nodes.keys() - running and not output.digest
        }
        info = describe_graph(graph)
        info = info._replace(
            nodes=[n if n.name in running else _as_played(n, recording) for n in info.nodes],
            outputs=list(({output.name: output for output in info.outputs} | played).values()),
        )
        seed = recording.logs[0].header.seed
        header = new_header(graph, info, uuid.uuid4().hex, seed, recording.start, fast=True)
        schemas = schemas_in(graph) | {n: recording.logs_with(n)[0].schemas[n] for n in played}
        present = running | (graph.nodes.keys() & recording.nodes.keys())
        hosts = [host for host in graph.hosts if any(graph.nodes[n].host == host for n in present)]

        self._graph = graph
        self._recorders = open_logs(folder, hosts, header, schemas)
        self._nodes = {name: number for number, name in enumerate(graph.nodes)}
        self._wires = {str(wire): number for number, wire in enumerate(graph.wires)}
        self._outputs = {output.name: number for number, output in enumerate(info.outputs)}
        self._sequences = dict.fromkeys(self._outputs, 0)
        self._failures: dict[str, str] = {}  # by node, until it restarts
        self._receivers: dict[str, set[str]] = {}
        for wire in filter(graph.crosses_hosts, graph.wires):
            self._receivers.setdefault(str(wire.source), set()).add(
                graph.nodes[wire.target.node].host
            )

    def add(self, node: str, entry: journal.Entry) -> None:
        if entry[0] == journal.START:
            self._failures.pop(node, None)
        elif entry[0] == journal.RAISE:
            self._failures.setdefault(node, f"{node} raised {entry[1]}: {entry[2]}")
        elif entry[0] == journal.END and entry[1] is not None:
            self._failures.setdefault(node, f"{node} failed: {entry[1]}")
        if recorder := self._recorders.get(self._graph.nodes[node].host):
            recorder.append(entry)
            recorder.keep_up()

    def call(self, node: str, kind: str, now: float, details: tuple[object, ...]) -> None:
        wire, parcel = (*details, None, None)[:2]
        if isinstance(wire, WireSpec) and isinstance(parcel, Parcel):
            self.add(node, (kind, now, self._wires[str(wire)], parcel.number))
        else:
            self.add(node, (kind, now, self._nodes[node], *details))

    def message(self, kind: str, now: float, output: str, parcel: Parcel) -> None:
        if output not in self._outputs:
            return
        parcel.number = self._sequences[output] = self._sequences[output] + 1
        entry = (kind, now, self._outputs[output], parcel.number, parcel.content)
        self.add(PortName.parse(output).node, entry)
        for host in self._receivers.get(output, ()):
            self.arrival(host, now, output, parcel)

    def arrival(self, host: str, now: float, output: str, parcel: Parcel) -> None:
        if host in self._recorders and host in self._receivers.get(output, ()):
            entry = (journal.RECEIVE, now, self._outputs[output], parcel.number, parcel.content)
            self._recorders[host].append(entry)

    def event(self, host: str, entry: journal.Entry) -> None:
        for name in [host] if host in self._recorders else self._recorders:
            self._recorders[name].append(entry)

    def close(self, now: float) -> None:
        failure = next(iter(self._failures.values()), None)
        ending = (
            Ending(now, 1, f"in a replay, {failure}")
            if failure
            else Ending(now, 0, "a replay ended")
        )
        for recorder in self._recorders.values():
            recorder.close(ending)


def _as_played(node: NodeInfo, recording: Recording) -> NodeInfo:
    """As a driver, so that it is played again when the new log is replayed."""
    recorded = recording.nodes.get(node.name, node)
    return msgspec.structs.replace(recorded, driver=True, host=node.host)
