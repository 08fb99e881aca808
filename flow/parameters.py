"""A component's parameters: their types, and their values in a log."""

from pathlib import Path, PurePath
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

import msgspec
import numpy as np

MUST_EXIST = "flow.file"

File = Annotated[Path, msgspec.Meta(extra={MUST_EXIST: True})]
"""A path that the check requires to exist. Any `Path` is relative to where it was written."""


class Parameter(NamedTuple):
    annotation: Any
    default: Any  # msgspec.NODEFAULT if there is none

    @property
    def required(self) -> bool:
        return self.default is msgspec.NODEFAULT


def refuse_unreadable(annotation: Any) -> None:
    """Raise TypeError unless a parameter can have this type."""
    _refuse_what_crashes_msgspec(annotation)
    msgspec.inspect.type_info(annotation)


def _refuse_what_crashes_msgspec(annotation: Any) -> None:
    parts = get_args(annotation)
    if get_origin(annotation) in (Union, UnionType):
        bare = [get_args(part)[0] if get_origin(part) is Annotated else part for part in parts]
        is_fixed = any(get_origin(part) is tuple and ... not in get_args(part) for part in bare)
        if is_fixed and any(
            get_origin(part) is Annotated and get_origin(inner) is not tuple
            for part, inner in zip(parts, bare, strict=True)
        ):
            raise TypeError("a union cannot join Bounds and a fixed tuple: use a NamedTuple")
    for part in parts:
        _refuse_what_crashes_msgspec(part)


def to_plain(value: object) -> Any:
    """A parameter's value as numbers, text, lists and maps."""
    return msgspec.to_builtins(
        value, enc_hook=lambda v: v.tolist() if hasattr(v, "tolist") else str(v)
    )


def from_plain(value: object, annotation: Any) -> Any:
    """The inverse of `to_plain`. Raises `msgspec.ValidationError`."""
    return msgspec.convert(value, annotation, dec_hook=_build)


def _build(kind: type, value: Any) -> Any:
    if np.ndarray in (kind, get_origin(kind)):
        return np.asarray(value)
    if isinstance(value, kind):
        return value
    if issubclass(kind, PurePath):
        return kind(value)
    raise TypeError(f"a parameter cannot be a {kind.__name__}")
