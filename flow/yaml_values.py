"""Read a YAML value by the type that is declared for it."""

import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import inspect as types

from flow.errors import Place, Problem, Problems, ProblemsError, nearest, short_path
from flow.parameters import from_plain
from flow.text import decode_text
from flow.yaml_tree import (
    BACKSLASH_FIX,
    Mapping,
    Scalar,
    Sequence,
    Value,
    is_null,
    parse_tree,
    refuse_if_too_large,
    show,
    top_of,
)

T = TypeVar("T")

_BOOLEANS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0"), False
)
_RECORDS = (types.StructType, types.DataclassType, types.TypedDictType, types.NamedTupleType)
_LISTS = (types.ListType, types.VarTupleType, types.SetType, types.FrozenSetType)
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def parse_yaml(data: bytes, source: str, kind: type[T]) -> T:
    """Read a YAML file as a `kind`, such as a `msgspec.Struct`.

    Each value is read by its declared type, and a `Path` is relative to `source`. Unknown keys
    are refused only if the struct forbids them. Raises `InputError` with every problem's line.
    """
    problems = Problems()
    refuse_if_too_large(data, source)
    tree = parse_tree(decode_text(data, source), top_of(source), problems)
    result: T = Reader(problems, foreign=True).read(tree, kind, "")
    if problems:
        raise ProblemsError(*problems)
    return result


class _MismatchError(Exception):
    pass


@dataclass
class Reader:
    """Adds to `problems` what does not fit, and returns None for it."""

    problems: list[Problem]
    foreign: bool = False  # another program's format, which may hold NaN and keys of its own
    files_must_exist: bool = True

    def read(self, value: Value, annotation: Any, name: str) -> Any:
        found: list[Problem] = []
        plain = replace(self, problems=found)._part(value, types.type_info(annotation), name)
        for problem in found:
            self.problems.append(problem)
        if found:
            return None
        try:
            return from_plain(plain, annotation)
        except (msgspec.ValidationError, TypeError) as error:
            self.problems.append(Problem(value.place, f"{name or 'the file'} is refused: {error}"))
            return None

    def _part(self, value: Value, kind: types.Type, name: str) -> Any:
        try:
            return self._plain(value, kind, name)
        except _MismatchError as mismatch:
            cause = f"{name or 'the file'} must be {describe(kind)}, not {show(value):.80}"
            self.problems.append(Problem(value.place, cause, str(mismatch)))
            return None

    def _plain(self, value: Value, kind: types.Type, name: str) -> Any:
        if isinstance(kind, types.Metadata):
            plain = self._plain(value, kind.type, name)
            if self.files_must_exist and "flow.file" in (kind.extra or {}):
                self._require_file(Path(plain), value.place, name)
            return plain
        if isinstance(kind, types.UnionType):
            return self._one_of(value, kind, name)
        if isinstance(kind, types.AnyType) or getattr(kind, "cls", None) is np.ndarray:
            return _guess(value)
        if isinstance(value, Scalar):
            return self._scalar(value, kind)
        if isinstance(value, Sequence):
            return self._sequence(value, kind, name)
        if isinstance(kind, types.DictType):
            return {
                self._part(
                    Scalar(key, False, value.keys[key]), kind.key_type, f"a key of {name}"
                ): (self._part(item, kind.value_type, f"{name}.{key}".lstrip(".")))
                for key, item in value.entries.items()
            }
        if isinstance(kind, _RECORDS):
            return self._record(value, kind, name)
        raise _MismatchError

    def _require_file(self, path: Path, place: Place, name: str) -> None:
        if not os.path.exists(path):
            beside = os.listdir(path.parent) if os.path.isdir(path.parent) else []
            fix = nearest(path.name, beside)
            cause = f"{name}: there is no file {short_path(path)}"
            self.problems.append(Problem(place, cause, fix if fix.endswith("?") else ""))

    def _one_of(self, value: Value, kind: types.UnionType, name: str) -> Any:
        if is_null(value) and kind.includes_none:
            return None
        # Text fits anything, so it is tried last, unless quotes ask for it.
        quoted = isinstance(value, Scalar) and value.quoted
        fix = ""
        for choice in sorted(kind.types, key=lambda t: isinstance(t, types.StrType) != quoted):
            try:
                return self._plain(value, choice, name)
            except _MismatchError as mismatch:
                fix = fix or str(mismatch)
        raise _MismatchError(fix)

    def _scalar(self, value: Scalar, kind: types.Type) -> Any:
        text = value.text
        if value.is_null:
            if isinstance(kind, types.NoneType):
                return None
            raise _MismatchError
        if isinstance(kind, types.BoolType) and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        if isinstance(kind, types.IntType | types.FloatType):
            return self._number(text, kind)
        if isinstance(kind, types.StrType):
            return text
        if isinstance(kind, types.BytesType):
            return text.encode()
        if isinstance(kind, types.CustomType) and issubclass(kind.cls, PurePath):
            if value.quoted and re.search(r"[\x00-\x1f]", text):
                raise _MismatchError(BACKSLASH_FIX)
            return resolve_path(text, value.place.folder)
        if isinstance(kind, types.LiteralType | types.EnumType):
            choices = _choices(kind)
            if text in choices:
                return choices[text]
            fix = nearest(text, choices)
            raise _MismatchError(fix if fix.endswith("?") else "")
        raise _MismatchError

    def _number(self, text: str, kind: types.IntType | types.FloatType) -> float:
        number = _parse_number(text)
        if number is None:
            raise _MismatchError(_fix_for_number(text))
        if isinstance(kind, types.IntType):
            if not (abs(number) < 2**63 and number == int(number)):
                raise _MismatchError
            number = int(number)
        if math.isnan(number) and not self.foreign:
            raise _MismatchError
        gt, ge, lt, le = (getattr(kind, bound) for bound in _BOUNDS)
        above = (gt is None or number > gt) and (ge is None or number >= ge)
        below = (lt is None or number < lt) and (le is None or number <= le)
        if not (above and below):
            raise _MismatchError
        return number

    def _sequence(self, value: Sequence, kind: types.Type, name: str) -> list[Any]:
        count = len(value.items)
        if isinstance(kind, _LISTS):
            parts = [kind.item_type] * count
        elif isinstance(kind, types.TupleType) and count == len(kind.item_types):
            parts = list(kind.item_types)
        elif isinstance(kind, types.NamedTupleType) and (
            sum(field.required for field in kind.fields) <= count <= len(kind.fields)
        ):
            parts = [field.type for field in kind.fields]
        else:
            raise _MismatchError
        return [self._part(item, parts[i], f"{name}[{i}]") for i, item in enumerate(value.items)]

    def _record(self, value: Mapping, kind: Any, name: str) -> Any:
        fields = {field.encode_name: field for field in kind.fields}
        owner, prefix = (name, f"{name}.") if name else ("the file", "")
        if not self.foreign or getattr(kind, "forbid_unknown_fields", False):
            for key in value.entries.keys() - fields.keys():
                fix = nearest(key, fields, "keys")
                self.problems.append(Problem(value.keys[key], f"{owner} has no key {key}", fix))
        plain = {}
        for key, field in fields.items():
            if key in value.entries:
                plain[key] = self._part(value.entries[key], field.type, prefix + key)
            elif field.required:
                cause = f"{owner} needs the key {key}, which is {describe(field.type)}"
                self.problems.append(Problem(value.place, cause))
        if isinstance(kind, types.NamedTupleType):
            return [plain.get(key, field.default) for key, field in fields.items()]
        return plain


def resolve_path(text: str, folder: str) -> str:
    """By its spelling alone, so that a replay gets the same answer on another machine."""
    return os.path.normpath(Path(folder, os.path.expanduser(text.replace("\\", "/"))))


def describe(kind: types.Type) -> str:
    """A type in the words of an error message."""
    if isinstance(kind, types.Metadata):
        return describe(kind.type)
    if isinstance(kind, types.UnionType):
        return " or ".join(describe(choice) for choice in kind.types)
    if isinstance(kind, types.IntType | types.FloatType):
        bounds = [
            f"{words} {limit:g}"
            for bound, words in _BOUNDS.items()
            if (limit := getattr(kind, bound)) is not None
        ]
        noun = "a whole number" if isinstance(kind, types.IntType) else "a number"
        return f"{noun} {' and '.join(bounds)}".strip()
    if isinstance(kind, types.LiteralType | types.EnumType):
        return " or ".join(dict.fromkeys(map(str, _choices(kind).values())))
    if isinstance(kind, types.NamedTupleType):
        return f"[{', '.join(field.name for field in kind.fields)}]"
    if isinstance(kind, types.TupleType):
        return f"a list of {len(kind.item_types)} values"
    if isinstance(kind, _LISTS):
        return f"a list (each {describe(kind.item_type)})"
    if isinstance(kind, (types.DictType, *_RECORDS)):
        return "a mapping of keys to values"
    if isinstance(kind, types.CustomType):
        return "a path" if issubclass(kind.cls, PurePath) else f"a {kind.cls.__name__}"
    words = {types.BoolType: "true or false", types.NoneType: "null", types.AnyType: "anything"}
    return words.get(type(kind), "text")


def _choices(kind: types.LiteralType | types.EnumType) -> dict[str, Any]:
    if isinstance(kind, types.LiteralType):
        return {str(choice): choice for choice in kind.values}
    by_name = {member.name: member.value for member in kind.cls}
    return by_name | {str(choice): choice for choice in by_name.values()}


def _parse_number(text: str) -> float | None:
    text = re.sub(r"^([-+]?)\.(?=inf|nan)", r"\1", text.strip().lower().replace("\u2212", "-"))
    try:
        if re.fullmatch(r"[-+]?(0[xob][\da-f]{1,16}|\d{1,19})", text):
            return int(text, 0 if re.search("[xob]", text) else 10)
        return float(text)
    except ValueError:
        return None


def _fix_for_number(text: str) -> str:
    if re.fullmatch(r"-?\d+,\d+", text):
        return "use a point for decimals"
    if named := re.fullmatch(r"(?:\$\(?|\{\{) *(\w+) *(?:\)|\}\})?", text):
        return f'a parameter of the graph is written "${{{named[1]}}}"'
    return ""


def _guess(value: Value) -> Any:
    """The YAML 1.2 core schema, for values with no declared type."""
    if isinstance(value, Sequence):
        return [_guess(item) for item in value.items]
    if isinstance(value, Mapping):
        return {key: _guess(item) for key, item in value.entries.items()}
    if value.is_null:
        return None
    if value.quoted:
        return value.text
    if value.text.lower() in ("true", "false"):
        return value.text.lower() == "true"
    number = _parse_number(value.text) if re.match(r"[-+]?[.\d]", value.text) else None
    return value.text if number is None else number
