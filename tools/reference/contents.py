"""Find all that is public: names in `__all__`, components, the messages they send, and graphs."""

import ast
import functools
import importlib
import inspect
import pkgutil
import textwrap
import typing
from collections.abc import Iterator
from typing import Any

import flow
import flow_components
from flow.graph import registry
from flow.interface import interface_of
from flow_components.ready_graphs import FOLDER


def exports() -> dict[str, Any]:
    """By full name."""
    library = pkgutil.walk_packages(flow_components.__path__, "flow_components.")
    names = ["flow", "flow.testing", *sorted(module.name for module in library)]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, names)
        for name in sorted(getattr(module, "__all__", ()))
    }


def components() -> dict[str, type]:
    """Flow's own, whatever plugins are installed beside it."""
    return {
        name: entry.load()
        for name, entries in registry.components().items()
        for entry in entries
        if entry.dist and entry.dist.name == "flow-robotics"
    }


def graphs() -> list[str]:
    return sorted(name for name, path in registry.subgraphs().items() if FOLDER in path.parents)


def messages() -> list[type]:
    """Those on any port or in any action, and the messages and named tuples inside them."""
    found: dict[type, None] = {}

    def visit(hint: Any) -> None:
        is_class = isinstance(hint, type)
        if is_class and (issubclass(hint, flow.Message) or hasattr(hint, "_fields")):
            if hint not in found:
                found[hint] = None
                for field in typing.get_type_hints(hint).values():
                    visit(field)
            return
        for part in typing.get_args(hint):
            visit(part)

    for interface in map(interface_of, components().values()):
        for port in (*interface.inputs.values(), *interface.outputs.values()):
            visit(port.message_type)
    written = [kind for kind in found if not kind.__module__.startswith("flow.actions")]
    return sorted(written, key=lambda kind: (kind.__name__, kind.__module__))


@functools.cache
def definition_of(thing: Any) -> Any:
    """From the source, which reads the same under every version of Python and numpy."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def own_bases(cls: type) -> list[type]:
    return [base for base in reversed(cls.__mro__) if base.__module__.startswith("flow")]


def fields_of(cls: type) -> Iterator[tuple[str, str]]:
    """Each public annotated attribute's name, and its type and default as they are written."""
    for base in own_bases(cls):
        for item in definition_of(base).body:
            if isinstance(item, ast.AnnAssign) and (name := ast.unparse(item.target))[0] != "_":
                kind = ast.unparse(item.annotation).strip("'")
                yield name, kind + (f" = {_shown(item.value, base)}" if item.value else "")


def _shown(default: ast.expr, owner: type) -> str:
    if isinstance(default, ast.Name) and default.id.startswith("_"):
        value = vars(inspect.getmodule(owner))[default.id]
        is_blank = hasattr(value, "_fields") and value._asdict() == value._field_defaults
        return f"{type(value).__name__}()" if is_blank else repr(value)
    return ast.unparse(default)
