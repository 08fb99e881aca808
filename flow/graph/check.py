"""Check a graph against its classes, and report every problem at once."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from flow.errors import Problem, Problems, ProblemsError, closest, nearest
from flow.graph.classes import load_class
from flow.graph.expand import expand
from flow.graph.model import Graph, NodeSpec
from flow.graph.recipe import Recipe
from flow.graph.substitution import Unset
from flow.graph.wiring import check_wiring
from flow.handlers import is_period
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
    check_wiring(graph, problems)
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
    meant: set[str | None] = set()  # by misspelt names, and so not reported as missing too
    for name, (place, value) in node.written.items():
        if name not in declared:
            cause = f"{node.name} has no parameter {name}"
            problems.append(Problem(place, cause, _fix_for_parameter(node, name)))
            meant.add(closest(name, declared))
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
    if len(problems) == before:
        _check_periods(node, problems)
    if node.is_driver:
        node.thread = False  # a driver starts the threads that it needs


def _fix_for_parameter(node: NodeSpec, name: str) -> str:
    if name.isdigit():
        return "inside {...} a comma ends a value: use a point for decimals"
    if isinstance(untyped := getattr(node.cls, name, None), int | float | str | tuple | list):
        kind = type(untyped).__name__
        return f"an attribute is a parameter if it has a type, as in `{name}: {kind} = ...`"
    return nearest(name, node.interface.parameters, "parameters")


def _check_periods(node: NodeSpec, problems: list[Problem]) -> None:
    for name, period in node.values.items():
        is_timer = name in node.interface.periods.values()
        if is_timer and period is not msgspec.NODEFAULT and not is_period(period):
            place = node.written[name][1].place if name in node.written else node.place
            cause = f"{node.name}.{name} is a timer's period, so it must be above 0 and finite"
            problems.append(Problem(place, f"{cause}, not {period}"))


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
