"""A message type as plain data, so that two hosts can compare types without sharing code."""

import enum
import typing
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from flow.message import Message
from flow.type_hints import field_types, is_subclass, without_alias


def shape_of(hint: Any, within: tuple[type, ...] = ()) -> Any:
    hint = without_alias(hint)
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint in within:
        return "itself"
    if is_subclass(hint, Message):
        fields = {name: shape_of(part, (*within, hint)) for name, part in field_types(hint).items()}
        required = [field.name for field in msgspec.structs.fields(hint) if field.required]
        return {"fields": fields, "required": required}
    if is_subclass(hint, enum.Enum):
        return {"one of": [repr(member.value) for member in hint]}
    if origin is typing.Literal:
        return {"one of": [repr(value) for value in arguments]}
    if hint is np.ndarray or origin is np.ndarray:
        return "array"
    if is_subclass(hint, tuple):
        return ["tuple", *(shape_of(part, within) for part in field_types(hint).values())]
    if origin is tuple:
        return ["tuple", *("..." if part is ... else shape_of(part, within) for part in arguments)]
    if arguments:
        return [
            "optional",
            *(shape_of(part, within) for part in arguments if part is not type(None)),
        ]
    return hint.__name__


def misfits(sent: Any, taken: Any, path: str) -> Iterator[str]:
    """Why a receiver could not read what is sent. Fields with defaults may come and go."""
    if _has(sent, "fields") and _has(taken, "fields"):
        for name, shape in taken["fields"].items():
            if name in sent["fields"]:
                yield from misfits(sent["fields"][name], shape, f"{path}.{name}")
            elif name in taken["required"]:
                yield f"{path}.{name} is needed, and is not sent"
    elif _has(sent, "one of") and _has(taken, "one of"):
        if unknown := [value for value in sent["one of"] if value not in taken["one of"]]:
            yield f"{path} may be sent as {', '.join(unknown)}, which the receiver does not know"
    elif isinstance(sent, list) and isinstance(taken, list) and _outline(sent) == _outline(taken):
        for one, other in zip(sent[1:], taken[1:], strict=True):
            yield from misfits(one, other, path)
    elif sent != taken:
        yield f"{path} is sent as {_outline(sent)}, and taken as {_outline(taken)}"


def _has(shape: Any, key: str) -> bool:
    return isinstance(shape, dict) and key in shape


def _outline(shape: Any) -> str:
    if isinstance(shape, list):
        return f"{shape[0]}[{', '.join(map(_outline, shape[1:]))}]"
    if isinstance(shape, dict):
        return "a message" if "fields" in shape else "a choice"
    return str(shape)
