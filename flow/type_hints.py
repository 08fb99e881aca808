"""What the type hints of a message's fields say."""

import typing
from typing import Any

import numpy as np


def field_types(kind: type) -> dict[str, Any]:
    try:
        hints = typing.get_type_hints(kind)
    except NameError as error:
        raise TypeError(f"{kind.__name__} has a field of unknown type: {error}") from None
    names = getattr(kind, "__struct_fields__", None) or getattr(kind, "_fields", ())
    return {name: hints.get(name, Any) for name in names}


def without_alias(hint: Any) -> Any:
    """What a `type` alias stands for. NDArray is one in newer numpy."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if not hasattr(origin or hint, "__value__"):
        return hint
    value = (origin or hint).__value__
    return without_alias(value[arguments] if arguments else value)


def is_subclass(hint: Any, base: type) -> bool:
    return isinstance(hint, type) and issubclass(hint, base)


def is_named_tuple(hint: Any) -> bool:
    return is_subclass(hint, tuple) and hasattr(hint, "_fields")


def dtype_of(arguments: tuple[Any, ...]) -> "np.dtype[Any] | None":
    """From the arguments of an `ndarray[shape, dtype]` hint."""
    scalar = next(iter(typing.get_args(arguments[1])), None) if len(arguments) == 2 else None
    return np.dtype(scalar) if scalar in set(np.sctypeDict.values()) else None
