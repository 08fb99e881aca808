"""YAML as a tree that remembers lines, and leaves each scalar as text.

What `OFF` or `1e-3` means is decided later, by the type that is declared for it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

from flow import limits
from flow.errors import Place, Problem, ProblemsError

_NO_BREAK_SPACE = ("there is a no-break space here, as web pages have", "type a plain space")
_CURLY = "\u2018\u2019\u201c\u201d\u201e"
_CURLY_QUOTES = ("there are curly quotes here, as word processors type", 'type plain ones: "')
BACKSLASH_FIX = "between double quotes, \\ begins an escape: write a path with /"


@dataclass(frozen=True, slots=True)
class Scalar:
    text: str
    quoted: bool
    place: Place

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.text in ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True, slots=True)
class Sequence:
    items: "list[Value]"
    place: Place


@dataclass(frozen=True, slots=True)
class Mapping:
    place: Place
    entries: "dict[str, Value]" = field(default_factory=dict)
    keys: dict[str, Place] = field(default_factory=dict)


Value = Scalar | Sequence | Mapping


def is_null(value: Value | None) -> bool:
    return value is None or (isinstance(value, Scalar) and value.is_null)


def show(value: Value) -> str:
    """A value on one line, for messages."""
    if isinstance(value, Sequence):
        return f"[{', '.join(show(item) for item in value.items)}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {show(item)}" for key, item in value.entries.items()) + "}"
    return f'"{value.text}"' if value.quoted else value.text or "null"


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
        raise ProblemsError(*problems, _explain(error, text, origin)) from None


def _without_later_tabs(line: str) -> str:
    content = line.lstrip(" \t")
    if not content or content.startswith("#"):
        return line.replace("\t", " ")
    return line.removesuffix(content) + content.replace("\t", " ")


def _at_line(origin: Place, index: int) -> Place:
    return origin._replace(line=index + 1) if origin.line else origin


def _explain(error: Any, text: str, origin: Place) -> Problem:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        index = text.count("\n", 0, getattr(error, "position", 0))
        return Problem(_at_line(origin, index), "this is not text: it holds a control character")
    line = text.split("\n")[mark.line] if mark.line <= text.count("\n") else ""
    place = _at_line(origin, mark.line)
    if re.match(r" *\t", line):
        return Problem(place, "this line is indented with a tab", "YAML needs spaces, not tabs")
    if "\xa0" in line:
        return Problem(place, *_NO_BREAK_SPACE)
    if re.search(rf"[:,\[{{-]\s*[{_CURLY}]", line):
        return Problem(place, *_CURLY_QUOTES)
    if text.startswith("{\\rtf"):
        return Problem(_at_line(origin, 0), "this is rich text (RTF)", "save it as plain text")
    cause = f"this is not valid YAML: {error.problem}"
    if line.lstrip().startswith("```"):
        return Problem(place, cause, "remove the lines of ```, which belong to Markdown")
    if "escape" in str(error.problem):
        return Problem(place, cause, BACKSLASH_FIX)
    if "mapping values are not allowed" in str(error.problem):
        return _explain_colon(text.split("\n")[: mark.line + 1], cause, origin)
    if re.search(r"[\[{].*(?<![\"'])\$\{", line):
        return Problem(place, cause, 'inside [...] or {...}, put quotes round "${name}"')
    if error.context and error.context_mark and error.context_mark.line != mark.line:
        begun = error.context_mark.line + 1
        if "<block end>" in str(error.problem):
            fix = f"indent it like the lines from {begun} on, with a - on all of them or on none"
            return Problem(place, cause, fix)
        return Problem(place, cause, f"{error.context} on line {begun}")
    return Problem(place, cause)


def _explain_colon(lines: list[str], cause: str, origin: Place) -> Problem:
    """The parser has met `key: ` inside a value, on the last of these lines."""
    last = len(lines) - 1
    if re.search(r"\.py:\s", lines[last]):
        return Problem(_at_line(origin, last), cause, "write ./file.py:Class with no space")
    if re.search(r":\s.*:(\s|$)", lines[last]):
        return Problem(_at_line(origin, last), cause, "put quotes round a value that holds a colon")
    above = [i for i in range(last) if lines[i].strip() and not lines[i].lstrip().startswith("#")]
    if above and re.match(r"\s*[\w-]+:\S", lines[above[-1]]):
        return Problem(_at_line(origin, above[-1]), cause, "put a space after the first colon")
    fix = "is this line indented too far, or does the one above lack its colon?"
    return Problem(_at_line(origin, last), cause, fix)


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
        kind, place = type(event).__name__, _at_line(self._origin, event.start_mark.line)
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
            if not event.style and re.search("^\xa0|:\xa0", event.value):
                raise ProblemsError(*self._problems, Problem(place, *_NO_BREAK_SPACE))
            if not event.style and re.fullmatch(f"[{_CURLY}][^{_CURLY}]*[{_CURLY}]", event.value):
                raise ProblemsError(*self._problems, Problem(place, *_CURLY_QUOTES))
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
