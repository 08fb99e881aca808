"""Make a message that is about to be sent equal to what a replay will read from the log.

A `numpy.float32` in a float field, a list in a tuple field or a transposed array would each
compute differently from their decoded twins, and a writable array could change before it is
logged. Sealing converts or refuses all of those, in the sender's own call.
"""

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

# Takes a value and a list to which it appends the sizes of its large parts.
_Seal = Callable[[Any, list[int]], Any]

_ARRAY_KINDS = "biufc"


class _MisfitError(Exception):
    def __init__(self, wanted: str, value: object) -> None:
        self.wanted, self.path = wanted, ""
        self.got = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else repr(value)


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
        except _MisfitError as misfit:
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

    return Sealer(_compile_plain_test(kind), seal)


def field_types(kind: type) -> dict[str, Any]:
    try:
        hints = typing.get_type_hints(kind)
    except NameError as error:
        raise TypeError(f"{kind.__name__} has a field of unknown type: {error}") from None
    names = getattr(kind, "__struct_fields__", None) or getattr(kind, "_fields", ())
    return {name: hints.get(name, Any) for name in names}


def _compile_plain_test(kind: type[Message]) -> Callable[[Any], bool]:
    # One generated expression is four times faster than a loop over the fields.
    scope: dict[str, Any] = {"kind": kind}
    tests = ["type(m) is kind"]
    for name, hint in field_types(kind).items():
        tests.append(_plain_test(f"m.{name}", hint, scope))
    test: Callable[[Any], bool] = eval(f"lambda m: {' and '.join(tests)}", scope)
    return test


def _plain_test(value: str, hint: Any, scope: dict[str, Any]) -> str:
    if hint is float or hint is bool:
        return f"type({value}) is {hint.__name__}"
    if hint is int:
        return f"type({value}) is int and {value}.bit_length() < 64"
    if hint is bytes:
        return f"type({value}) is bytes and len({value}) < 1024"
    if hint is str:
        return f"type({value}) is str and len({value}) < 1024 and {value}.isascii()"
    hint = _without_alias(hint)
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is np.ndarray and (wanted := _dtype_of(arguments)) is not None:
        # One that is being passed on, such as a covariance.
        dtype = f"dtype{len(scope)}"
        scope |= {"ndarray": np.ndarray, dtype: wanted}
        return (
            f"type({value}) is ndarray and not {value}.flags.writeable and {value}.base is None "
            f"and {value}.dtype is {dtype} and {value}.nbytes < 1024 and {value}.flags.c_contiguous"
        )
    if origin is tuple and arguments[1:] == (...,):
        scope[item := f"item{len(scope)}"] = None
        each = _plain_test(item, arguments[0], scope)
        return (
            f"type({value}) is tuple and len({value}) < 64 and all([{each} for {item} in {value}])"
        )
    if origin in (typing.Union, types.UnionType):
        present = next(part for part in arguments if part is not types.NoneType)
        return f"({value} is None or {_plain_test(value, present, scope)})"
    if _is_subclass(hint, enum.Enum) or _is_named_tuple(hint):
        scope[alias := f"kind{len(scope)}"] = hint
        parts = field_types(hint) if _is_named_tuple(hint) else {}
        inner = [_plain_test(f"{value}.{name}", part, scope) for name, part in parts.items()]
        return " and ".join([f"type({value}) is {alias}", *inner])
    return "False"


def _without_alias(hint: Any) -> Any:
    """What a `type` alias stands for. NDArray is one in newer numpy."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if not hasattr(origin or hint, "__value__"):
        return hint
    value = (origin or hint).__value__
    return _without_alias(value[arguments] if arguments else value)


def _is_subclass(hint: Any, base: type) -> bool:
    return isinstance(hint, type) and issubclass(hint, base)


def _is_named_tuple(hint: Any) -> bool:
    return _is_subclass(hint, tuple) and hasattr(hint, "_fields")


def _for_hint(hint: Any, within: tuple[type, ...]) -> _Seal:
    hint = _without_alias(hint)
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hint is np.ndarray or origin is np.ndarray:
        return _for_array(arguments)
    if _is_subclass(hint, enum.Enum):
        return _for_enum(hint)
    if origin is typing.Literal:
        return _for_literal(arguments)
    if hint in within:
        return lambda value, sizes: _for_message(hint, ())(value, sizes)
    if _is_subclass(hint, Message):
        return _for_message(hint, within)
    if _is_named_tuple(hint):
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
def _for_message(kind: type[Message], within: tuple[type, ...]) -> _Seal:
    fields, tests = [], []
    scope: dict[str, Any] = {}
    for name, hint in field_types(kind).items():
        try:
            fields.append((name, _for_hint(hint, (*within, kind))))
            tests.append(_plain_test(f"m.{name}", hint, scope))
        except TypeError as error:
            raise TypeError(f"{kind.__name__}.{name}: {error}") from None

    which_are_plain = eval(f"lambda m: ({', '.join(tests)},)", scope)

    def seal(message: Any, sizes: list[int]) -> Any:
        # A subclass would lose its own fields and methods on its way through the log.
        if type(message) is not kind:
            raise _MisfitError(f"exactly a {kind.__name__}", message)
        changes = {}
        for name, seal_field in itertools.compress(
            fields, map(operator.not_, which_are_plain(message))
        ):
            value = getattr(message, name)
            try:
                sealed = seal_field(value, sizes)
            except _MisfitError as misfit:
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
    raise _MisfitError("a float", value)


def _int(value: Any, sizes: list[int]) -> int:
    if isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**64:
        return int(value)
    raise _MisfitError("an int of at most 64 bits", value)


def _bool(value: Any, sizes: list[int]) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise _MisfitError("a bool", value)


def _str(value: Any, sizes: list[int]) -> str:
    if not isinstance(value, str):
        raise _MisfitError("a str", value)
    try:
        sizes.append(len(value.encode()))
    except UnicodeEncodeError:
        raise _MisfitError("valid Unicode", value) from None
    return value if type(value) is str else "".join(value)


def _bytes(value: Any, sizes: list[int]) -> bytes:
    if not isinstance(value, bytes | bytearray | memoryview):
        raise _MisfitError("bytes", value)
    sizes.append(len(value))
    return bytes(value)


_SCALARS: dict[Any, _Seal] = {float: _float, int: _int, bool: _bool, str: _str, bytes: _bytes}


def _for_enum(kind: type[enum.Enum]) -> _Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        try:
            return kind(value)
        except ValueError:
            raise _MisfitError(f"a {kind.__name__}", value) from None

    return seal


def _for_literal(choices: tuple[Any, ...]) -> _Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        if value not in choices:
            raise _MisfitError(f"one of {choices}", value)
        return choices[choices.index(value)]

    return seal


def _for_fixed_tuple(parts: list[_Seal], build: Callable[[list[Any]], Any]) -> _Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        if not isinstance(value, tuple | list | np.ndarray) or len(value) != len(parts):
            raise _MisfitError(f"a tuple of {len(parts)}", value)
        return build([part(item, sizes) for part, item in zip(parts, value, strict=True)])

    return seal


def _for_any_length(part: _Seal) -> _Seal:
    def seal(value: Any, sizes: list[int]) -> Any:
        if not isinstance(value, tuple | list | np.ndarray):
            raise _MisfitError("a tuple", value)
        sizes.append(9 * len(value))
        return tuple([part(item, sizes) for item in value])

    return seal


def _dtype_of(arguments: tuple[Any, ...]) -> "np.dtype[Any] | None":
    scalar = next(iter(typing.get_args(arguments[1])), None) if len(arguments) == 2 else None
    return np.dtype(scalar) if scalar in set(np.sctypeDict.values()) else None


def _for_array(arguments: tuple[Any, ...]) -> _Seal:
    wanted = _dtype_of(arguments)

    def seal(value: Any, sizes: list[int]) -> Any:
        is_whole = type(value) is np.ndarray and value.base is None and value.dtype is wanted
        if is_whole and value.flags.c_contiguous:
            value.setflags(False)
            sizes.append(value.nbytes)
            return value
        if not isinstance(value, np.ndarray) or value.dtype.kind not in _ARRAY_KINDS:
            raise _MisfitError("a numpy array of numbers", value)
        if wanted is not None and value.dtype != wanted:
            # Floats may round to fit, but an integer must never wrap.
            if not np.can_cast(value.dtype, wanted, "same_kind") and value.dtype.kind not in "iu":
                raise _MisfitError(f"an array of {wanted}", value)
            given, value = value, value.astype(wanted, order="C")
            if wanted.kind in "biu" and not np.array_equal(given, value):
                raise _MisfitError(f"an array of {wanted}", given)
        if type(value) is not np.ndarray or not value.flags.c_contiguous or _may_change(value):
            value = np.array(value, order="C")
        sizes.append(value.nbytes)
        part = value
        while isinstance(part, np.ndarray):
            part.flags.writeable = False
            part = part.base
        return value

    return seal


def _may_change(array: np.ndarray) -> bool:
    """Whether `array` is a window on memory that its owner can still write."""
    owner = array.base
    while isinstance(owner, np.ndarray) and owner.base is not None:
        owner = owner.base
    if owner is None:
        return False
    if isinstance(owner, np.ndarray):
        return owner.flags.writeable and owner.nbytes != array.nbytes
    try:
        return not memoryview(owner).readonly
    except TypeError:
        return True
