"""Check a graph's wires against the ports of the classes that are loaded."""

from flow.errors import Problem, closest, nearest
from flow.graph.action_wires import wire_actions
from flow.graph.model import Graph, PortName, WireSpec
from flow.graph.order import groups_upstream_first
from flow.message import Message

_SAME_TYPE = "between hosts both ends need the same type, as the receiver has only its own class"


def check_wiring(graph: Graph, problems: list[Problem]) -> None:
    """It also gives each wire what its input declares, and each node the inputs that are wired."""
    _check_port_names(graph, problems)
    wire_actions(graph, problems)
    _check_wires(graph, problems)
    _check_required_inputs(graph, problems)
    _check_deadlocks(graph, problems)


def _check_port_names(graph: Graph, problems: list[Problem]) -> None:
    for name, is_input, place in graph.mentions:
        node = graph.nodes[name.node]
        if node.cls is None:
            continue
        inputs, outputs = node.interface.inputs, node.interface.outputs
        kind, ports, opposite = (
            ("input", inputs, outputs) if is_input else ("output", outputs, inputs)
        )
        if name.port not in ports:
            fix = nearest(name.port, ports, f"{kind}s")
            if is_input and (meant := closest(name.port, ports)):
                # The wire was meant for that input, which need not be reported as unwired too.
                graph.fed.add(PortName(node.name, meant))
            if name.port in opposite:
                fix = f"{name.port} is an {'output' if is_input else 'input'}; {fix}"
            problems.append(Problem(place, f"{node.name} has no {kind} {name.port}", fix))


def _check_wires(graph: Graph, problems: list[Problem]) -> None:
    seen = set()
    for wire in graph.wires:
        if (wire.source, wire.target) in seen:
            problems.append(Problem(wire.place, f"{wire} is wired twice", "remove one"))
        seen.add((wire.source, wire.target))
        source, target = graph.output(wire.source), graph.input(wire.target)
        if target is None:
            continue
        wire.keep = wire.keep or target.keep
        wire.max_age = wire.max_age or target.max_age
        graph.nodes[wire.target.node].wired.add(wire.target.port)
        if source is None or graph.action(wire.source) or graph.action(wire.target):
            continue
        sent, taken = source.message_type, target.message_type
        if not issubclass(sent, taken):
            problems.append(_mismatch(graph, wire, sent, taken))
        elif sent is not taken and graph.crosses_hosts(wire):
            problems.append(_mismatch(graph, wire, sent, taken)._replace(fix=_SAME_TYPE))


def _mismatch(graph: Graph, wire: WireSpec, sent: type[Message], taken: type[Message]) -> Problem:
    target = graph.outermost.get(wire.target, (str(wire.target),))[0]
    cause = f"{target} takes {taken.__name__}, but {wire.source} sends {sent.__name__}"
    if sent.__name__ == taken.__name__:
        fix = "these are two classes with one name: define it in one file, and import it from there"
        return Problem(wire.place, cause, fix)
    fix = _outputs_that_fit(graph, taken, wire.target.node) or f"no node sends {taken.__name__}"
    return Problem(wire.place, cause, fix)


def _outputs_that_fit(graph: Graph, kind: type[Message], taker: str) -> str:
    outside = {port: alias for alias, port in graph.output_aliases.items() if "." in alias}
    fitting = []
    for node in graph.nodes.values():
        for port, output in node.interface.outputs.items() if node.cls else ():
            if issubclass(output.message_type, kind) and node.name != taker:
                fitting.append(outside.get(PortName(node.name, port), f"{node.name}.{port}"))
        if len(fitting) >= 8:
            break
    return f"outputs that fit: {', '.join(fitting)}" if fitting else ""


def _check_required_inputs(graph: Graph, problems: list[Problem]) -> None:
    for node in graph.nodes.values():
        if node.cls is None or node.inputs_misspelt:
            continue
        for port, declared in node.interface.inputs.items():
            name = PortName(node.name, port)
            if not declared.optional and name not in graph.fed:
                label, place = graph.outermost.get(name, (str(name), node.place))
                kind, client = declared.message_type, graph.action(name)
                lack = f"serves an {client!r}" if client else f"sends {kind.__name__}"
                fix = _outputs_that_fit(graph, kind, node.name) or f"no node {lack}"
                problems.append(Problem(place, f"the input {label} is not wired", fix))


def _check_deadlocks(graph: Graph, problems: list[Problem]) -> None:
    # A driver's handlers are never paused, so a cycle through one keeps moving.
    pausing = [
        wire
        for wire in graph.wires
        if wire.keep == "all" and not graph.nodes[wire.source.node].is_driver
    ]
    groups = groups_upstream_first(graph.nodes, [(w.source.node, w.target.node) for w in pausing])
    group_of = {node: index for index, group in enumerate(groups) for node in group}
    cycles: dict[int, list[WireSpec]] = {}
    for wire in pausing:
        if group_of[wire.source.node] == group_of[wire.target.node]:
            cycles.setdefault(group_of[wire.source.node], []).append(wire)
    for wires in cycles.values():
        cause = f"a cycle of keep: all could deadlock: {', '.join(map(str, wires[:8]))}"
        problems.append(Problem(wires[0].place, cause, "give one of them keep: latest, or a count"))
