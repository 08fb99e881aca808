"""A function for each message type that converts or refuses its fields."""

import enum
import itertools
import numbers
import operator
import types
import typing
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from flow import limits
from flow.caching import per_class
from flow.message import Message
from flow.sealing import plain
from flow.sealing.arrays import for_array
from flow.sealing.misfit import MisfitError, Seal
from flow.type_hints import field_types, is_named_tuple, is_subclass, without_alias


class Sealer(typing.NamedTuple):
    is_plain: Callable[[Any], bool]
    """Whether a message is small, and sealed as it stands. This runs on every hop."""
    seal: Callable[[Any], tuple[Any, int]]
    """The sealed message, and about how many bytes it holds."""


@per_class
def sealer_for(kind: type[Message]) -> Sealer:
    """Raises TypeError if `kind` has a field that a message cannot hold."""
    seal_fields = _for_message(kind, ())

    def seal(message: Any) -> tuple[Any, int]:
        sizes: list[int] = []
        try:
            sealed = seal_fields(message, sizes)
        except MisfitError as misfit:
            raise TypeError(
                f"{kind.__name__}{misfit.path} must be {misfit.wanted}, not {misfit.got:.80}"
            ) from None
        size = sum(sizes)
        if size > limits.MESSAGE_BYTES:
            raise ValueError(
                f"this {kind.__name__} holds {size / 2**20:.0f} MiB, and the limit for a message "
                f"is {limits.MESSAGE_BYTES // 2**20} MiB"
            )
        return sealed, size

    return Sealer(plain.message_test(kind), seal)


def _for_hint(hint: Any, within: tuple[type, ...]) -> Seal:
    hint = without_alias(hint)
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hint is np.ndarray or origin is np.ndarray:
        return for_array(arguments)
    if is_subclass(hint, enum.Enum):
        return _for_enum(hint)
    if origin is typing.Literal:
        return _for_literal(arguments)
    if hint in within:
        return lambda value, sizes: _for_message(hint, ())(value, sizes)
    if is_subclass(hint, Message):
        return _for_message(hint, within)
    if is_named_tuple(hint):
        parts = [_for_hint(part, within) for part in field_types(hint).values()]
        return _for_fixed_tuple(parts, hint._make)
    if origin is tuple and arguments[1:] == (...,):
        return _for_any_length(_for_hint(arguments[0], within))
    if origin is tuple:
        return _for_fixed_tuple([_for_hint(part, within) for part in arguments], tuple)
    if origin in (typing.Union, types.UnionType) and len(arguments) == 2:
        others = [part for part in arguments if part is not types.NoneType]
        if len(others) == 1:
            present = _for_hint(others[0], within)
            return lambda value, sizes: None if value is None else present(value, sizes)
    raise TypeError(
        f"a message cannot hold {getattr(hint, '__name__', hint)}: use scalars, enums, "
        "tuple[X, ...], named tuples, other messages, numpy arrays, or X | None"
    )


@per_class
def _for_message(kind: type[Message], within: tuple[type, ...]) -> Seal:
    fields = []
    for name, hint in field_types(kind).items():
        try:
            fields.append((name, _for_hint(hint, (*within, kind))))
        except TypeError as error:
            raise TypeError(f"{kind.__name__}.{name}: {error}") from None
    which_are_plain = plain.field_tests(kind)

    def seal(message: Any, sizes: list[int]) -> Any:
        # A subclass would lose its own fields and methods on its way through the log.
        if type(message) is not kind:
            raise MisfitError(f"exactly a {kind.__name__}", message)
        changes = {}
        for name, seal_field in itertools.compress(
            fields, map(operator.not_, which_are_plain(message))
        ):
            value = getattr(message, name)
            try:
                sealed = seal_field(value, sizes)
            except MisfitError as misfit:
                misfit.path = f".{name}{misfit.path}"
                raise
            if sealed is not value:
                changes[name] = sealed
        return msgspec.structs.replace(message, **changes) if changes else message

    return seal


def _float(value: Any, sizes: list[int]) -> float:
    if type(value) is float:
        return value
    if isinstance(value, float | numbers.Real):
        return float(value)
    raise MisfitError("a float", value)


def _int(value: Any, sizes: list[int]) -> int:
    if isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**64:
        return int(value)
    raise MisfitError("an int of at most 64 bits", value)


def _bool(value: Any, sizes: list[int]) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise MisfitError("a bool", value)


def _str(value: Any, sizes: list[int]) -> str:
    if not isinstance(value, str):
        raise MisfitError("a str", value)
    try:
        sizes.append(len(value.encode()))
    except UnicodeEncodeError:
        raise MisfitError("valid Unicode", value) from None
    return value if type(value) is str else "".join(value)


def _bytes(value: Any, sizes: list[int]) -> bytes:
    if not isinstance(value, bytes | bytearray | memoryview):
        raise MisfitError("bytes", value)
    sizes.append(len(value))
    return bytes(value)


_SCALARS: dict[Any, Seal] = {float: _float, int: _int, bool: _bool, str: _str, bytes: _bytes}


def _for_enum(kind: type[enum.Enum]) -> Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        try:
            return kind(value)
        except ValueError:
            raise MisfitError(f"a {kind.__name__}", value) from None

    return seal


def _for_literal(choices: tuple[Any, ...]) -> Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        if value not in choices:
            raise MisfitError(f"one of {choices}", value)
        return choices[choices.index(value)]

    return seal


def _for_fixed_tuple(parts: list[Seal], build: Callable[[list[Any]], Any]) -> Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        if not isinstance(value, tuple | list | np.ndarray) or len(value) != len(parts):
            raise MisfitError(f"a tuple of {len(parts)}", value)
        return build([part(item, sizes) for part, item in zip(parts, value, strict=True)])

    return seal


def _for_any_length(part: Seal) -> Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        if not isinstance(value, tuple | list | np.ndarray):
            raise MisfitError("a tuple", value)
        sizes.append(9 * len(value))
        return tuple([part(item, sizes) for item in value])

    return seal
