"""Describe components and ready graphs, from their own declarations and docstrings."""

import inspect
import json
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

import msgspec

import flow
from flow.errors import Place
from flow.graph import registry
from flow.graph.classes import load_class
from flow.graph.expand import expand
from flow.graph.model import Graph
from flow.graph.recipe import Recipe, recipe_for
from flow.interface import interface_of
from flow.parameters import to_plain
from flow.yaml.tree import is_null, show
from flow.yaml.type_words import describe
from flow_tools.attribute_docs import attribute_docs

_ASKED = Place("flow components")
_COMMENT = re.compile(r"\s# (.*)")


class Row(NamedTuple):
    name: str
    facts: str
    note: str = ""


class Description(NamedTuple):
    name: str
    role: str
    text: str
    sections: dict[str, list[Row]]

    @property
    def summary(self) -> str:
        return _first_line(self.text)

    def __str__(self) -> str:
        parts = f"{self.name} ({self.role})", self.text, _sections(self.sections)
        return "\n\n".join(part for part in parts if part)


def listing() -> str:
    """Components are grouped by the package that they come from."""
    groups: dict[str, list[Row]] = {}
    for name, (entry, *_) in registry.components().items():
        try:
            summary = _first_line(load_class(name, _ASKED).__doc__)
        except flow.InputError as error:
            summary = f"({str(error).removeprefix(f'{_ASKED}: ')})"
        groups.setdefault(f"Components: {area_of(entry.module)}", []).append(Row(name, summary))
    ready = registry.ready_graphs()
    groups = dict(sorted(groups.items())) | {"Subgraphs": [], "Ready graphs": []}
    for name, path in registry.subgraphs().items():
        row = Row(name, _first_line(_plan(path).description))
        groups["Ready graphs" if name in ready else "Subgraphs"].append(row)
    return _sections(groups)


def area_of(module: str) -> str:
    return module.removeprefix("flow_components.").partition(".")[0]


def description_of(name: str) -> Description:
    if name not in registry.components() and name in registry.subgraphs():
        return _describe_graph(name, registry.subgraphs()[name])
    if name.lower().endswith((".yaml", ".yml")):
        return _describe_graph(Path(name).stem, Path(recipe_for(name, []).root))
    return _describe_class(load_class(name, _ASKED))


def _describe_class(cls: type[flow.Component]) -> Description:
    interface, notes = interface_of(cls), attribute_docs(cls)
    parameters, inputs, outputs = {}, {}, {}
    for key, parameter in interface.parameters.items():
        default = "required" if parameter.required else json.dumps(to_plain(parameter.default))
        parameters[key] = f"{default}; {describe(msgspec.inspect.type_info(parameter.annotation))}"
    for key, port in interface.inputs.items():
        facts = [port.message_type.__name__, f"keep {port.keep}"]
        facts += [f"max_age {port.max_age}"] * bool(port.max_age) + ["optional"] * port.optional
        inputs[key] = ", ".join(facts)
    for key, output in interface.outputs.items():
        facts = [output.message_type.__name__]
        facts += ["latched"] * output.latch + ["logged as a digest"] * output.digest
        outputs[key] = ", ".join(facts)
    actions = {key: repr(end) for key, end in interface.actions.items()}
    for key in actions:
        del inputs[key], outputs[key]
    sections = {"Parameters": parameters, "Inputs": inputs, "Outputs": outputs, "Actions": actions}
    return Description(
        cls.__name__,
        "driver" if issubclass(cls, flow.Driver) else "component",
        inspect.cleandoc(cls.__doc__ or ""),
        {
            title: [Row(key, facts, notes.get(key, "")) for key, facts in rows.items()]
            for title, rows in sections.items()
        },
    )


def _plan(path: Path) -> Graph:
    return expand(Recipe(str(path)), [])


def _describe_graph(name: str, path: Path) -> Description:
    graph, lines = _plan(path), flow.decode_text(path.read_bytes(), str(path)).splitlines()

    def comment_on(place: Place) -> str:
        found = _COMMENT.search(lines[place.line - 1]) if 0 < place.line <= len(lines) else None
        return found[1] if found else ""

    sections = {
        "Parameters": [
            Row(key, "not set" if is_null(value) else show(value), comment_on(value.place))
            for key, value in graph.parameters.items()
        ],
        "Inputs": [
            Row(key, ", ".join(map(str, ports)))
            for key, ports in graph.input_aliases.items()
            if "." not in key
        ],
        "Outputs": [
            Row(key, str(port)) for key, port in graph.output_aliases.items() if "." not in key
        ],
        "Nodes": [Row(node.name, node.use) for node in graph.nodes.values()],
    }
    return Description(name, f"graph, in {path}", graph.description, sections)


def _first_line(text: str | None) -> str:
    return " ".join((text or "").strip().split("\n\n")[0].split())


def _sections(sections: dict[str, list[Row]]) -> str:
    width = max((len(row.name) for rows in sections.values() for row in rows), default=0) + 4
    blocks = []
    for title, rows in sections.items():
        lines = [
            f"  {name}".ljust(width) + textwrap.indent(f"{facts}\n{note}", " " * width).strip()
            for name, facts, note in rows
        ]
        blocks += ["\n".join([title, *lines])] if rows else []
    return "\n\n".join(blocks)
