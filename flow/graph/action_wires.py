"""Check each line that wires an action, and add the wire that carries its requests back."""

from flow.actions.client import ActionClient
from flow.actions.server import Action
from flow.errors import Problem
from flow.graph.model import Graph, PortName, WireSpec


def wire_actions(graph: Graph, problems: list[Problem]) -> None:
    served: set[PortName] = set()
    for wire in list(graph.wires):
        if graph.action(wire.source) is None and graph.action(wire.target) is None:
            continue
        if fault := _fault(graph, wire, served):
            problems.append(Problem(wire.place, *fault))
        else:
            graph.wires.append(WireSpec(wire.target, wire.source, wire.place, is_implied=True))
        served.add(wire.target)


def _fault(graph: Graph, wire: WireSpec, served: set[PortName]) -> tuple[str, str] | None:
    server, client = graph.action(wire.source), graph.action(wire.target)
    fix = "under the caller's inputs, write CLIENT: SERVER.ACTION"
    # An end that is not loaded runs on another host, which checks it.
    if graph.output(wire.source) and not isinstance(server, Action):
        return f"{wire.target} cannot be wired to {wire.source}, which serves no action", fix
    if graph.input(wire.target) and not isinstance(client, ActionClient):
        return f"{wire.source} is an action, and {wire.target} is not an action client", fix
    if server and client and server._types != client._types:
        return f"{wire.target} is an {client!r}, but {wire.source} is an {server!r}", ""
    if wire.target in served:
        return f"{wire.target} is wired to two servers", "a client calls one"
    if wire.keep or wire.max_age:
        return "an action's wire takes no keep or max_age", "remove them"
    return None
