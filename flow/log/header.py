"""What a log says of its run: first how it was made, and last how it ended."""

from typing import Any, NamedTuple

import msgspec

from flow.graph.model import Graph, PortName
from flow.graph.recipe import Recipe
from flow.log.platform import flow_version, this_platform
from flow.parameters import to_plain
from flow.ports import Keep

FORMAT = 1
PROFILE = "flow"
HEADER_RECORD = "flow.run"
ENDING_RECORD = "flow.end"
JOURNAL_TOPIC = "flow/journal"
LINES_TOPIC = "flow/log"


class NodeInfo(msgspec.Struct, frozen=True):
    name: str
    use: str
    host: str
    driver: bool
    params: dict[str, Any]
    periods: dict[str, float]


class OutputInfo(msgspec.Struct, frozen=True):
    name: str
    type: str
    digest: bool


class WireInfo(msgspec.Struct, frozen=True):
    source: str
    target: str
    keep: Keep | None
    max_age: float | None

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """The journal refers to nodes, outputs and wires by their positions here."""

    format: int = FORMAT
    flow: str
    run: str
    host: str
    hosts: list[str]
    incarnation: int = 0
    seed: int
    fast: bool
    start: float
    platform: dict[str, str]
    recipe: Recipe
    nodes: list[NodeInfo]
    outputs: list[OutputInfo]
    wires: list[WireInfo]
    aliases: dict[str, str]


class Ending(msgspec.Struct, frozen=True):
    time: float
    status: int
    reason: str
    statistics: Any = None
    is_excerpt: bool = False


class GraphInfo(NamedTuple):
    """Of nodes that this process has not loaded, it has only what the graph file says."""

    nodes: list[NodeInfo]
    outputs: list[OutputInfo]
    wires: list[WireInfo]
    aliases: dict[str, str]


def describe_graph(graph: Graph) -> GraphInfo:
    nodes, outputs = [], {}
    crossing = {wire.source for wire in graph.wires if graph.crosses_hosts(wire)}
    for node in graph.nodes.values():
        values = node.values if node.cls else {}
        periods = node.interface.periods if node.cls else {}
        seconds = {m: values[p] if isinstance(p, str) else p for m, p in periods.items()}
        params = {name: to_plain(value) for name, value in values.items()}
        nodes.append(NodeInfo(node.name, node.use, node.host, node.is_driver, params, seconds))
        for port, output in node.interface.outputs.items() if node.cls else ():
            name = PortName(node.name, port)
            # Nothing could recompute a driver's output, nor one from a host whose log is absent.
            digest = output.digest and not node.is_driver and name not in crossing
            outputs[name] = OutputInfo(str(name), output.message_type.__name__, digest)
    for wire in graph.wires:
        if wire.source not in outputs and (port_in := graph.input(wire.target)):
            kind = port_in.message_type.__name__
            outputs[wire.source] = OutputInfo(str(wire.source), kind, False)
    wires = [WireInfo(str(w.source), str(w.target), w.keep, w.max_age) for w in graph.wires]
    aliases = {alias: str(port) for alias, port in graph.output_aliases.items()}
    return GraphInfo(nodes, list(outputs.values()), wires, aliases)


def new_header(
    graph: Graph,
    info: GraphInfo,
    run: str,
    seed: int,
    start: float,
    fast: bool,
    incarnation: int = 0,
) -> Header:
    """For the first host of a run that is recorded here and now."""
    return Header(
        flow=flow_version(),
        run=run,
        host=graph.first_host,
        hosts=list(graph.hosts),
        incarnation=incarnation,
        seed=seed,
        fast=fast,
        start=start,
        platform=this_platform(),
        recipe=graph.recipe,
        **info._asdict(),
    )
