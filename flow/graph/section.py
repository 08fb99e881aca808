"""One mapping of a graph file, read key by key so that one fault does not hide the next."""

import functools
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from flow.errors import Place, Problem, closest, nearest
from flow.graph.substitution import Unset
from flow.graph.syntax import Node
from flow.yaml.tree import Mapping, Value, is_null, show
from flow.yaml.values import Reader

_NAME = re.compile(r"\w[\w-]{0,63}")
# What other frameworks call the keys of a node.
_MEANT = dict.fromkeys(("type", "class", "component"), "use") | {"parameters": "params"}
_NO_OUTPUTS = "a wire is written at its other end, under the inputs of the node that takes it"


@functools.cache
def _keys_of(syntax: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(syntax)}


class Section:
    def __init__(
        self, value: Value, syntax: type[msgspec.Struct], title: str, problems: list[Problem]
    ) -> None:
        self.place = value.place
        self._title = title
        self._problems = problems
        self._keys = _keys_of(syntax)
        self._mapping = self._as_mapping(value, title)
        self.misspelt: set[str] = set()
        """Keys that a faulty line was meant for, which need not be reported as missing too."""
        for key, place in self._mapping.keys.items():
            if key not in self._keys:
                fix = self._fix_for_key(key, syntax)
                problems.append(Problem(place, f"{title} has no key {key}", fix))
        if isinstance(value, Mapping) or is_null(value):
            for key, field in self._keys.items():
                if field.required and key not in self.misspelt and self.raw(key) is None:
                    self._report_missing(key)

    def _fix_for_key(self, key: str, syntax: type[msgspec.Struct]) -> str:
        meant = closest(key, self._keys)
        if syntax is Node:
            if key == "outputs":
                return _NO_OUTPUTS
            above = self._known_key_above(key)
            if above in ("inputs", "params") and self.raw(above) is None and key not in _MEANT:
                self.misspelt.add(above)
                return f"indent it further, to put it under {above}"
            meant = _MEANT.get(key, meant)
        if meant:
            self.misspelt.add(meant)
            return f"did you mean {meant}?"
        keys = nearest(key, self._keys, "keys")
        return f"{keys}; a parameter goes under params" if syntax is Node else keys

    def _known_key_above(self, key: str) -> str | None:
        written = list(self._mapping.keys)
        return next((k for k in reversed(written[: written.index(key)]) if k in self._keys), None)

    def _report_missing(self, key: str) -> None:
        value = self._mapping.entries.get(key)
        if not isinstance(value, Unset):
            self._problems.append(Problem(self.place, f"{self._title} needs the key {key}"))
        elif value.setting:
            fix = f"give it with --set {value.setting}=..."
            self._problems.append(Problem(value.place, f"{value.setting} has no value", fix))

    def raw(self, key: str) -> Value | None:
        value = self._mapping.entries.get(key)
        return None if is_null(value) else value

    def place_of(self, key: str) -> Place:
        return self._mapping.keys.get(key, self.place)

    def read(self, key: str) -> Any:
        """The key's value by its declared type; else its default, or None."""
        field, value = self._keys[key], self.raw(key)
        result = None if value is None else Reader(self._problems).read(value, field.type, key)
        return field.default if result is None and not field.required else result

    def entries(self, key: str) -> Iterator[tuple[str, Place, Value]]:
        """The named entries under a key, such as the nodes."""
        value = self.raw(key)
        mapping = Mapping(self.place) if value is None else self._as_mapping(value, key)
        for name, item in mapping.entries.items():
            if _NAME.fullmatch(name):
                yield name, mapping.keys[name], item
            else:
                fix = "use up to 64 letters, digits, _ and -"
                if ":" in name:
                    fix = "put a space after the colon"
                elif "=" in name:
                    fix = f"write {name.replace('=', ': ', 1)}"
                elif key == "inputs" and "." in name:
                    fix = "a wire is written INPUT: NODE.OUTPUT"
                self._problems.append(Problem(mapping.keys[name], f"{name!r} is no name", fix))

    def _as_mapping(self, value: Value, title: str) -> Mapping:
        if isinstance(value, Mapping):
            return value
        if not is_null(value):
            cause = f"{title} must be a mapping of `name: value` lines, not {show(value):.60}"
            self._problems.append(Problem(value.place, cause))
        return Mapping(value.place)
