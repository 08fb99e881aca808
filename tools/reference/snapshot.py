"""The public API as text, a line for each thing that a user's program can depend on."""

from collections.abc import Iterator
from typing import Any

import typer.main
from msgspec import inspect as types

from flow.interface import interface_of
from flow.yaml.type_words import describe
from flow_tools.catalogue import description_of
from flow_tools.cli import app
from reference import contents
from reference.python_api import python_lines

_HEADING = """\
# Flow's public API. `make reference` writes it, and a test compares it with the code.
# A line may be added, or gain an optional argument. A line that is lost breaks someone's program.
# `returned` marks a class that has no public name, but whose instances users are given.
"""


def snapshot() -> str:
    lines = list(python_lines())
    for name, cls in contents.components().items():
        lines += _node(f"component {name}", name)
        for key, parameter in interface_of(cls).parameters.items():
            kind = types.type_info(parameter.annotation)
            lines += _keys(f"component {name} parameter {key}", kind)
    for name in contents.graphs():
        lines += _node(f"graph {name}", name)
    lines += _command("flow", typer.main.get_command(app))
    return _HEADING + "".join(f"{line}\n" for line in lines)


def _node(label: str, name: str) -> Iterator[str]:
    yield label
    for title, rows in description_of(name).sections.items():
        if title != "Nodes":
            yield from (f"{label} {title.lower()[:-1]} {row.name}: {row.facts}" for row in rows)
        elif rows:
            yield f"{label} nodes: {', '.join(row.name for row in rows)}"


def _keys(label: str, kind: Any) -> Iterator[str]:
    """What a graph file may write inside a parameter that is a mapping."""
    if isinstance(kind, types.StructType | types.DataclassType):
        for field in kind.fields:
            yield (
                f"{label}.{field.encode_name}: {describe(field.type)}"
                + ", required" * field.required
            )
            yield from _keys(f"{label}.{field.encode_name}", field.type)
    inner = [getattr(kind, part, None) for part in ("type", "item_type", "value_type")]
    for part in filter(None, [*getattr(kind, "types", ()), *inner]):
        yield from _keys(label, part)


def _command(name: str, command: Any) -> Iterator[str]:
    words = ["|".join([*parameter.opts, *parameter.secondary_opts]) for parameter in command.params]
    yield " ".join(["command", name, *words])
    for word, inner in sorted(getattr(command, "commands", {}).items()):
        yield from _command(f"{name} {word}", inner)
