"""A line for each public Python name and member, as its source declares it."""

import ast
import enum
import inspect
import re
from collections.abc import Iterator
from typing import Any

from reference import contents

_MADE_BY_FLOW = ("Call", "Goal", "Log", "RobotModel", "RunningGraph", "SteppedReplay")
_SPECIAL = ("__init__", "__call__", "__enter__", "__iter__", "__next__", "__len__", "__getitem__")


def python_lines() -> Iterator[str]:
    exports = {name: _unwrapped(thing) for name, thing in contents.exports().items()}
    names = {thing: name for name, thing in reversed(exports.items()) if _is_own_class(thing)}
    returned: list[type] = []

    def describe(name: str, thing: Any) -> list[str]:
        lines = list(_lines(name, thing, names))
        mentioned = _classes_mentioned(thing, lines)
        returned.extend(kind for kind in mentioned if kind not in names and kind not in returned)
        return lines

    for name, thing in exports.items():
        yield from describe(name, thing)
    for kind in returned:  # which grows as they mention others
        yield from describe(f"returned {kind.__name__}", kind)


def _unwrapped(thing: Any) -> Any:
    return inspect.unwrap(thing) if callable(thing) else thing


def _is_own(thing: Any) -> bool:
    return str(getattr(thing, "__module__", "")).startswith("flow")


def _is_own_class(thing: Any) -> bool:
    return isinstance(thing, type) and _is_own(thing)


def _classes_mentioned(thing: Any, lines: list[str]) -> list[type]:
    owners = contents.own_bases(thing) if _is_own_class(thing) else [thing] * _is_own(thing)
    scopes = [vars(inspect.getmodule(owner)) for owner in owners]
    words = re.findall(r"(?<![.\w])\w+", " ".join(lines))
    found = [scope.get(word) for word in words for scope in scopes]
    return list(dict.fromkeys(kind for kind in found if isinstance(kind, type) and _is_own(kind)))


def _lines(name: str, thing: Any, names: dict[type, str]) -> Iterator[str]:
    if inspect.isfunction(thing) and _is_own(thing):
        yield name + _signature(contents.definition_of(thing))
    elif not _is_own_class(thing):
        yield name
    elif names.get(thing, name) != name:
        yield f"class {name} = {names[thing]}"
    else:
        base = next((base for base in thing.__mro__[1:] if base in names), None)
        yield f"class {name}" + (f"({names[base]})" if base else "")
        members, inherited = _members(thing), _members(base) if base else {}
        if thing.__name__ in _MADE_BY_FLOW or thing not in names:
            members.pop("__init__", None)
        for member, rest in members.items():
            if inherited.get(member) != rest:
                yield f"{name}.{member}{rest}"


def _members(cls: type) -> dict[str, str]:
    """Fields stand first and in their own order, since they may be given by position."""
    if issubclass(cls, enum.Enum):
        fields = {member.name: f" = {member.value!r}" for member in cls}
    else:
        fields = {field: f": {kind}" for field, kind in contents.fields_of(cls)}
    others: dict[str, str] = {}
    for base in contents.own_bases(cls):
        others = dict.fromkeys(_attributes(base), "") | others | _methods(base)
    return fields | {name: others[name] for name in sorted(others) if name not in fields}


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
