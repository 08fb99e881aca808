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

from flow.errors import Place, Problem, Problems, ProblemsError, did_you_mean, nearest, short_path
from flow.parameters import MUST_EXIST, from_plain
from flow.text import decode_text
from flow.yaml.mistakes import BACKSLASH_FIX
from flow.yaml.parser import parse_tree, refuse_if_too_large, top_of
from flow.yaml.scalars import BOOLEANS, fix_for_number, guess, parse_number, resolve_path
from flow.yaml.tree import Mapping, Scalar, Sequence, Value, is_null, show
from flow.yaml.type_words import BOUNDS, LISTS, RECORDS, choices_of, describe

T = TypeVar("T")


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
    """A value is not of its type. The text, if any, is the fix."""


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
            if self.files_must_exist and MUST_EXIST in (kind.extra or {}):
                self._require_file(Path(plain), value.place, name)
            return plain
        if isinstance(kind, types.UnionType):
            return self._one_of(value, kind, name)
        if isinstance(kind, types.AnyType) or getattr(kind, "cls", None) is np.ndarray:
            return guess(value)
        if isinstance(value, Scalar):
            return self._scalar(value, kind)
        if isinstance(value, Sequence):
            return self._sequence(value, kind, name)
        if isinstance(kind, types.DictType):
            return self._dictionary(value, kind, name)
        if isinstance(kind, RECORDS):
            return self._record(value, kind, name)
        raise _MismatchError

    def _require_file(self, path: Path, place: Place, name: str) -> None:
        if not os.path.exists(path):
            beside = os.listdir(path.parent) if os.path.isdir(path.parent) else []
            cause = f"{name}: there is no file {short_path(path)}"
            self.problems.append(Problem(place, cause, did_you_mean(path.name, beside)))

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
        if isinstance(kind, types.BoolType) and text.lower() in BOOLEANS:
            return BOOLEANS[text.lower()]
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
            choices = choices_of(kind)
            if text in choices:
                return choices[text]
            raise _MismatchError(did_you_mean(text, choices))
        raise _MismatchError

    def _number(self, text: str, kind: types.IntType | types.FloatType) -> float:
        number = parse_number(text)
        if number is None:
            raise _MismatchError(fix_for_number(text))
        if isinstance(kind, types.IntType):
            if not (abs(number) < 2**63 and number == int(number)):
                raise _MismatchError
            number = int(number)
        if math.isnan(number) and not self.foreign:
            raise _MismatchError
        gt, ge, lt, le = (getattr(kind, bound) for bound in BOUNDS)
        above = (gt is None or number > gt) and (ge is None or number >= ge)
        below = (lt is None or number < lt) and (le is None or number <= le)
        if not (above and below):
            raise _MismatchError
        return number

    def _sequence(self, value: Sequence, kind: types.Type, name: str) -> list[Any]:
        count = len(value.items)
        if isinstance(kind, LISTS):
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

    def _dictionary(self, value: Mapping, kind: types.DictType, name: str) -> dict[Any, Any]:
        plain = {}
        for text, item in value.entries.items():
            key = self._part(
                Scalar(text, False, value.keys[text]), kind.key_type, f"a key of {name}"
            )
            plain[key] = self._part(item, kind.value_type, f"{name}.{text}".lstrip("."))
        return plain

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
