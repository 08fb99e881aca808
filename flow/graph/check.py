"""Check a graph against its classes, and report every problem at once."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from flow.errors import Problem, Problems, ProblemsError, nearest
from flow.graph.action_wires import wire_actions
from flow.graph.classes import load_class
from flow.graph.expand import expand
from flow.graph.model import Graph, NodeSpec, PortName, WireSpec
from flow.graph.order import groups_upstream_first
from flow.graph.recipe import Recipe
from flow.graph.substitution import Unset
from flow.handlers import is_period
from flow.message import Message
from flow.runtime import failures
from flow.runtime.node import Node
from flow.yaml.type_words import describe
from flow.yaml.values import Reader


def load_graph(
    recipe: Recipe,
    *,
    wanted: Callable[[NodeSpec], bool] = lambda node: True,
    locate: Callable[[NodeSpec], Path | None] = lambda node: None,
    files_must_exist: bool = True,
    allow_unset: bool = False,
    plan: Graph | None = None,
) -> Graph:
    """Raises `InputError`. Only the `wanted` nodes are imported, and so checked.

    A `plan` is the recipe, expanded already.
    """
    problems = Problems()
    graph = plan or expand(recipe, problems)
    reader = Reader(problems, files_must_exist=files_must_exist)
    broken: set[str] = set()
    for node in filter(wanted, graph.nodes.values()):
        try:
            if node.use not in broken:
                node.cls = load_class(node.use, node.use_place, locate(node))
                _read_parameters(graph, node, reader)
        except ProblemsError as error:
            for problem in error.problems:
                # A fault in a file is met again for each class that is taken from it.
                if all(problem[:2] != known[:2] for known in problems):
                    problems.append(problem)
            if any(problem.place != node.use_place for problem in error.problems):
                broken.add(node.use)
    _check_port_names(graph, problems)
    wire_actions(graph, problems)
    _check_wires(graph, problems)
    _check_required_inputs(graph, problems)
    _check_deadlocks(graph, problems)
    if files_must_exist:
        _ask_the_nodes(graph, problems)
    if not allow_unset:
        problems += [
            Problem(place, f"the parameter {name} has no value", f"give it with --set {name}=...")
            for name, place in graph.unset.items()
        ]
    if problems:
        raise ProblemsError(*problems)
    return graph


def _read_parameters(graph: Graph, node: NodeSpec, reader: Reader) -> None:
    declared, problems = node.interface.parameters, reader.problems
    before = len(problems)
    meant = set()
    for name, (place, value) in node.written.items():
        if name not in declared:
            fix = nearest(name, declared, "parameters")
            if name.isdigit():
                fix = "inside {...} a comma ends a value: use a point for decimals"
            elif isinstance(getattr(node.cls, name, None), int | float | str | tuple | list):
                kind = type(getattr(node.cls, name)).__name__
                fix = f"an attribute is a parameter if it has a type, as in `{name}: {kind} = ...`"
            problems.append(Problem(place, f"{node.name} has no parameter {name}", fix))
            meant.add(fix.removeprefix("did you mean ").removesuffix("?"))
        elif not isinstance(value, Unset):
            annotation = declared[name].annotation
            node.parameters[name] = reader.read(value, annotation, f"{node.name}.{name}")
        elif declared[name].required and value.setting:
            graph.unset[value.setting] = value.place
    for name, parameter in declared.items():
        if parameter.required and name not in node.written and name not in meant:
            wanted = describe(msgspec.inspect.type_info(parameter.annotation))
            cause = f"{node.name} needs the parameter {name}, which is {wanted}"
            problems.append(Problem(node.place, cause, "add it under the node's params"))
    for name, period in node.values.items() if len(problems) == before else ():
        is_timer = name in node.interface.periods.values()
        if is_timer and period is not msgspec.NODEFAULT and not is_period(period):
            place = node.written[name][1].place if name in node.written else node.place
            cause = f"{node.name}.{name} is a timer's period, so it must be above 0 and finite"
            problems.append(Problem(place, f"{cause}, not {period}"))
    if node.is_driver:
        node.thread = False  # a driver starts the threads that it needs


def _ask_the_nodes(graph: Graph, problems: list[Problem]) -> None:
    faulty = {problem.place for problem in problems}
    for spec in graph.nodes.values():
        if (
            spec.cls is None
            or not spec.interface.checks
            or any(v is msgspec.NODEFAULT for v in spec.values.values())
        ):
            continue
        if any(value.place in faulty for _, value in spec.written.values()):
            continue
        node = Node(spec, 0, Path.cwd)
        try:
            node.make_instance()
            for method in spec.interface.checks:
                getattr(node.instance, method)()
        except Exception as error:
            cause = failures.bad_input_in(error) or failures.traceback_of(error)
            problems.append(Problem(spec.place, f"{spec.name} refuses its input:\n{cause}"))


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
            if is_input:
                # The wire was meant for that input, which need not be reported as unwired too.
                graph.fed |= {PortName(node.name, p) for p in ports if fix.endswith(f" {p}?")}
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
        is_action = graph.action(wire.source) or graph.action(wire.target)
        if source and not is_action and not issubclass(source.message_type, target.message_type):
            problems.append(_mismatch(graph, wire, source.message_type, target.message_type))
        elif (
            source
            and not is_action
            and source.message_type is not target.message_type
            and graph.crosses_hosts(wire)
        ):
            fix = (
                "between hosts both ends need the same type, as the receiver has only its own class"
            )
            problem = _mismatch(graph, wire, source.message_type, target.message_type)
            problems.append(problem._replace(fix=fix))


def _mismatch(graph: Graph, wire: WireSpec, sent: type[Message], taken: type[Message]) -> Problem:
    target = graph.outermost.get(wire.target, (str(wire.target),))[0]
    cause = f"{target} takes {taken.__name__}, but {wire.source} sends {sent.__name__}"
    if sent.__name__ == taken.__name__:
        fix = "these are two classes with one name: define it in one file, and import it from there"
        return Problem(wire.place, cause, fix)
    return Problem(wire.place, cause, _outputs_that_fit(graph, taken, wire.target.node))


def _outputs_that_fit(graph: Graph, kind: type[Message], taker: str) -> str:
    outside = {port: alias for alias, port in graph.output_aliases.items() if "." in alias}
    fitting = []
    for node in graph.nodes.values():
        for port, output in node.interface.outputs.items() if node.cls else ():
            if issubclass(output.message_type, kind) and node.name != taker:
                fitting.append(outside.get(PortName(node.name, port), f"{node.name}.{port}"))
        if len(fitting) >= 8:
            break
    return (
        f"outputs that fit: {', '.join(fitting)}" if fitting else f"no node sends {kind.__name__}"
    )


def _check_required_inputs(graph: Graph, problems: list[Problem]) -> None:
    for node in graph.nodes.values():
        if node.cls is None or node.inputs_misspelt:
            continue
        for port, declared in node.interface.inputs.items():
            name = PortName(node.name, port)
            if not declared.optional and name not in graph.fed:
                label, place = graph.outermost.get(name, (str(name), node.place))
                cause = f"the input {label} is not wired"
                problems.append(
                    Problem(
                        place, cause, _outputs_that_fit(graph, declared.message_type, node.name)
                    )
                )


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
