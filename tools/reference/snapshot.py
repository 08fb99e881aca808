"""The public API as text, a line for each thing that a user's program can depend on."""

import ast
import enum
import inspect
from collections.abc import Iterator
from typing import Any

import typer.main

from flow_tools.catalogue import description_of
from flow_tools.cli import app
from reference import contents

_HEADING = """\
# Flow's public API. `make reference` writes it, and a test compares it with the code.
# A line may be added, or gain an optional argument. A line that is lost breaks someone's program.
"""
_MADE_BY_FLOW = [
    f"flow.{name}" for name in ("Call", "Goal", "Log", "RunningGraph", "SteppedReplay")
]
_SPECIAL = ("__init__", "__call__", "__enter__", "__iter__", "__len__", "__getitem__")


def snapshot() -> str:
    exports = contents.exports()
    lines = [line for name, thing in exports.items() for line in _python(name, thing)]
    for kind in contents.messages():
        if not any(kind is thing for thing in exports.values()):
            lines += [f"message {kind.__name__}.{n}: {t}" for n, t in contents.fields_of(kind)]
    for name in contents.components():
        lines += _node(f"component {name}", name)
    for name in contents.graphs():
        lines += _node(f"graph {name}", name)
    lines += _command("flow", typer.main.get_command(app))
    return _HEADING + "".join(f"{line}\n" for line in lines)


def _python(name: str, thing: Any) -> Iterator[str]:
    thing = inspect.unwrap(thing) if callable(thing) else thing
    if not getattr(thing, "__module__", "").startswith("flow"):
        yield name
    elif inspect.isfunction(thing):
        yield name + _signature(contents.definition_of(thing))
    elif isinstance(thing, type):
        yield f"class {name}"
        members = {field: f": {kind}" for field, kind in contents.fields_of(thing)}
        for base in contents.own_bases(thing):
            members = dict.fromkeys(_attributes(base), "") | members | _methods(base)
        if name in _MADE_BY_FLOW:
            del members["__init__"]
        if issubclass(thing, enum.Enum):
            members |= {member.name: f" = {member.value!r}" for member in thing}
        yield from (f"{name}.{member}{rest}" for member, rest in sorted(members.items()))
    else:
        yield name


def _attributes(cls: type) -> Iterator[str]:
    for node in ast.walk(contents.definition_of(cls)):
        match node:
            case ast.Attribute(ast.Name("self"), name, ast.Store()) if name[0] != "_":
                yield name


def _methods(cls: type) -> dict[str, str]:
    members = {}
    for item in contents.definition_of(cls).body:
        if not isinstance(item, ast.FunctionDef | ast.AsyncFunctionDef):
            continue
        if not item.name.startswith("_") or item.name in _SPECIAL:
            marks = [ast.unparse(mark) for mark in item.decorator_list]
            is_property = any(mark.endswith(("property", ".setter")) for mark in marks)
            members[item.name] = "" if is_property else _signature(item)
    return members


def _signature(function: ast.FunctionDef | ast.AsyncFunctionDef) -> str:
    returns = f" -> {ast.unparse(function.returns)}" if function.returns else ""
    is_async = isinstance(function, ast.AsyncFunctionDef)
    return f"({ast.unparse(function.args)}){returns}" + ", async" * is_async


def _node(label: str, name: str) -> Iterator[str]:
    yield label
    for title, rows in description_of(name).sections.items():
        if title != "Nodes":
            yield from (f"{label} {title.lower()[:-1]} {row.name}: {row.facts}" for row in rows)
        elif rows:
            yield f"{label} nodes: {', '.join(row.name for row in rows)}"


def _command(name: str, command: Any) -> Iterator[str]:
    words = ["|".join([*parameter.opts, *parameter.secondary_opts]) for parameter in command.params]
    yield " ".join(["command", name, *words])
    for word, inner in sorted(getattr(command, "commands", {}).items()):
        yield from _command(f"{name} {word}", inner)
