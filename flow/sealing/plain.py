"""Tell quickly that a value is plain: small, and sealed as it stands.

This runs on every hop. One generated expression is four times faster than a loop over the fields.
"""

import enum
import types
import typing
from collections.abc import Callable
from typing import Any

import numpy as np

from flow.message import Message
from flow.type_hints import dtype_of, field_types, is_named_tuple, is_subclass, without_alias


def message_test(kind: type[Message]) -> Callable[[Any], bool]:
    """Whether a value is exactly a `kind`, with every field plain."""
    scope: dict[str, Any] = {"kind": kind}
    tests = " and ".join(["type(m) is kind", *_tests_of_fields(kind, scope)])
    test: Callable[[Any], bool] = eval(f"lambda m: {tests}", scope)
    return test


def field_tests(kind: type[Message]) -> Callable[[Any], tuple[bool, ...]]:
    """Whether each field of a `kind` is plain."""
    scope: dict[str, Any] = {}
    tests = ", ".join(_tests_of_fields(kind, scope))
    test: Callable[[Any], tuple[bool, ...]] = eval(f"lambda m: ({tests},)", scope)
    return test


def _tests_of_fields(kind: type[Message], scope: dict[str, Any]) -> list[str]:
    return [_plain_test(f"m.{name}", hint, scope) for name, hint in field_types(kind).items()]


def _plain_test(value: str, hint: Any, scope: dict[str, Any]) -> str:
    """An expression about `value`. What it names is added to `scope`."""
    if hint is float or hint is bool:
        return f"type({value}) is {hint.__name__}"
    if hint is int:
        return f"type({value}) is int and {value}.bit_length() < 64"
    if hint is bytes:
        return f"type({value}) is bytes and len({value}) < 1024"
    if hint is str:
        return f"type({value}) is str and len({value}) < 1024 and {value}.isascii()"
    hint = without_alias(hint)
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is np.ndarray and (wanted := dtype_of(arguments)) is not None:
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
    if is_subclass(hint, enum.Enum) or is_named_tuple(hint):
        scope[alias := f"kind{len(scope)}"] = hint
        parts = field_types(hint) if is_named_tuple(hint) else {}
        inner = [_plain_test(f"{value}.{name}", part, scope) for name, part in parts.items()]
        return " and ".join([f"type({value}) is {alias}", *inner])
    return "False"
