"""Parse YAML text into a tree, within Flow's limits."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from flow import limits
from flow.errors import Place, Problem, ProblemsError
from flow.yaml.mistakes import explain, word_processor_mistake
from flow.yaml.tree import Mapping, Scalar, Sequence, Value, at_line, is_null, show


def refuse_if_too_large(data: bytes, source: str) -> None:
    if len(data) > limits.YAML_BYTES:
        cause = f"the file is larger than the limit of {limits.YAML_BYTES // 2**20} MiB"
        raise ProblemsError(Problem(Place(source), cause))


def top_of(source: str) -> Place:
    return Place(source, 1, str(PurePath(source).parent))


def parse_tree(text: str, origin: Place, problems: list[Problem]) -> Value:
    """Raises `InputError` if there is no tree to be had, and adds lesser faults to `problems`."""
    # Imported here, since a component's author pays for everything that `import flow` loads.
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    builder = _Builder(YAML(typ="safe", pure=True).parse(text), origin, problems)
    try:
        return builder.document()
    except YAMLError as error:
        # YAML allows tabs everywhere but in indentation, and the parser allows them nowhere.
        spaced = "\n".join(map(_without_later_tabs, text.split("\n")))
        if spaced != text:
            return parse_tree(spaced, origin, problems)
        raise ProblemsError(*problems, explain(error, text, origin)) from None


def _without_later_tabs(line: str) -> str:
    content = line.lstrip(" \t")
    if not content or content.startswith("#"):
        return line.replace("\t", " ")
    return line.removesuffix(content) + content.replace("\t", " ")


class _Builder:
    """Builds from the parser's events, so that limits are met before the work is done."""

    def __init__(self, events: Iterator[Any], origin: Place, problems: list[Problem]) -> None:
        self._events = events
        self._origin = origin
        self._problems = problems
        self._anchors: dict[str, tuple[Value, int, int]] = {}  # value, its size, its height
        self._values = 0
        self._deepest = 0

    def document(self) -> Value:
        documents: list[Value] = []
        for event in self._events:
            if type(event).__name__ == "DocumentStartEvent":
                value = self._value(next(self._events), 1)
                if documents and not is_null(value):
                    raise self._refuse(value.place, "a second document begins here; remove the ---")
                if not is_null(value):
                    documents.append(value)
        return documents[0] if documents else Scalar("", False, self._origin)

    def _refuse(self, place: Place, cause: str) -> ProblemsError:
        return ProblemsError(*self._problems, Problem(place, cause))

    def _count(self, place: Place, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self._refuse(place, f"nesting is deeper than the limit of {limits.YAML_DEPTH}")
        if self._values > limits.YAML_VALUES:
            cause = f"with aliases expanded, there are more than the limit of {limits.YAML_VALUES}"
            raise self._refuse(place, f"{cause} values")

    def _value(self, event: Any, depth: int) -> Value:
        kind, place = type(event).__name__, at_line(self._origin, event.start_mark.line)
        if kind == "AliasEvent":
            if event.anchor not in self._anchors:
                raise self._refuse(place, f"*{event.anchor} names no anchor that ends above it")
            value, size, height = self._anchors[event.anchor]
            self._count(place, size, depth + height)
            return replace(value, place=place)
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(place, 1, depth)
        tag = str(event.tag or "")
        if tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", tag):
            self._problems.append(Problem(place, f"the tag {tag} is not supported", "remove it"))
        if kind == "ScalarEvent":
            if not event.style and (mistake := word_processor_mistake(event.value, place)):
                raise ProblemsError(*self._problems, mistake)
            value = Scalar(event.value, bool(event.style) or tag.endswith(":str"), place)
        elif kind == "SequenceStartEvent":
            value = Sequence([self._value(item, depth + 1) for item in self._children()], place)
        else:
            value = self._mapping(place, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _children(self) -> Iterator[Any]:
        while not type(event := next(self._events)).__name__.endswith("EndEvent"):
            yield event

    def _mapping(self, place: Place, depth: int) -> Mapping:
        mapping = Mapping(place)
        merged: list[Value] = []
        for event in self._children():
            key = self._value(event, depth + 1)
            value = self._value(next(self._events), depth + 1)
            if not isinstance(key, Scalar):
                self._problems.append(Problem(key.place, f"a key is a name, not {show(key):.60}"))
            elif key.text == "<<" and not key.quoted:
                merged += value.items if isinstance(value, Sequence) else [value]
            elif key.text in mapping.entries:
                fix = f"it is already on line {mapping.keys[key.text].line}: remove or rename one"
                self._problems.append(Problem(key.place, f"{key.text} is given twice", fix))
            else:
                # The parser places an empty value at whatever follows it.
                mapping.entries[key.text] = (
                    replace(value, place=key.place) if is_null(value) else value
                )
                mapping.keys[key.text] = key.place
        for other in merged:
            if not isinstance(other, Mapping):
                self._problems.append(Problem(other.place, "<< merges a mapping, not this value"))
                continue
            for name, value in other.entries.items():
                mapping.entries.setdefault(name, value)
                mapping.keys.setdefault(name, other.keys[name])
        return mapping
