"""A node's ports: XML attributes that hold a value, or name an entry of the blackboard."""

import math
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast, overload

from flow_components.behavior.blackboard import Entry
from flow_components.geometry import Pose2

if TYPE_CHECKING:
    from flow_components.behavior.node import Node

T = TypeVar("T")

REQUIRED: Any = object()


class TreeError(Exception):
    """A mistake in a tree that shows only as it runs. It ends the tree."""


class Port:
    def __init__(self, name: str) -> None:
        self.name = name

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.name = self.name or attribute


class InputPort(Port, Generic[T]):
    """Reads as the attribute's value, or as the entry that it names in braces.

    `kind` is a class, or a function that converts and raises `ValueError`. A port whose default is
    None also reads as None while its entry is not set. `name` is for an attribute that Python
    cannot spell.
    """

    @overload
    def __init__(
        self: "InputPort[Any]", kind: Callable[..., Any], default: None, *, name: str = ""
    ) -> None: ...
    @overload
    def __init__(self, kind: Callable[..., T], default: T = ..., *, name: str = "") -> None: ...
    def __init__(self, kind: Any, default: Any = REQUIRED, *, name: str = "") -> None:
        super().__init__(name)
        self.kind = kind
        self.default = default

    @overload
    def __get__(self, node: None, owner: type) -> Self: ...
    @overload
    def __get__(self, node: "Node", owner: type) -> T: ...
    def __get__(self, node: "Node | None", owner: type) -> Any:
        if node is None:
            return self
        bound = node.bindings.get(self.name, self.default)
        if type(bound) is not Entry:
            return bound
        if bound.value is None:
            if self.default is None:
                return None
            raise node.mistake(f"reads {{{bound.key}}}, which nothing has set")
        try:
            return self._convert(bound.value)
        except ValueError as error:
            raise node.mistake(f"cannot use {{{bound.key}}} as {self.name}: {error}") from None

    def __set__(self, node: "Node", value: T) -> None:
        raise AttributeError(f"{self.name} is an input port: declare an OutputPort to write")

    def _convert(self, value: object) -> T:
        kind: Any = _CONVERTERS.get(self.kind, self.kind)
        if not isinstance(kind, type):
            return cast(T, kind(value))
        if not isinstance(value, kind):
            raise ValueError(f"{_shown(value)} is not a {kind.__name__}")
        return cast(T, value)


class OutputPort(Port):
    """Assigning to it sets the entry that the attribute names, if it names one."""

    def __init__(self, *, name: str = "") -> None:
        super().__init__(name)

    def __set__(self, node: "Node", value: object) -> None:
        if entry := node.bindings.get(self.name):
            entry.set(value)


class KeyPort(OutputPort):
    """An output that must be given, and whose entry may be named without braces."""


def number(value: Any) -> float:
    try:
        if isinstance(value, str | numbers.Real) and math.isfinite(result := float(value)):
            return result
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{_shown(value)} is not a number")


def positive(value: object) -> float:
    if (result := number(value)) <= 0:
        raise ValueError(f"{result:g} is not above 0")
    return result


def not_negative(value: object) -> float:
    if (result := number(value)) < 0:
        raise ValueError(f"{result:g} is below 0")
    return result


def whole(value: object) -> int:
    if not (result := number(value)).is_integer():
        raise ValueError(f"{result:g} is not a whole number")
    return value if type(value) is int else int(result)


def count(value: object) -> float:
    """A number of times, where -1 is for ever."""
    if (result := whole(value)) < -1:
        raise ValueError(f"{result} is neither a count nor -1, which means for ever")
    return math.inf if result == -1 else result


def truth(value: object) -> bool:
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    try:
        return number(value) != 0
    except ValueError:
        raise ValueError(f"{_shown(value)} is neither true nor false") from None


def text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | numbers.Real):
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    raise ValueError(f"{_shown(value)} is not text")


def pose(value: object) -> Pose2:
    """From `x;y;heading`, or from Nav2's `stamp;frame;x;y;z;qx;qy;qz;qw`."""
    parts = value.split(";") if isinstance(value, str) else value
    if isinstance(parts, list | tuple) and len(parts) in (2, 3):
        return Pose2(*map(number, parts))
    if isinstance(parts, list) and len(parts) == 9:
        x, y, _, qx, qy, qz, qw = map(number, parts[2:])
        return Pose2(
            x, y, math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
        )
    raise ValueError(f"{_shown(value)} is not a pose, such as 1.5;2;0 for x, y and heading")


def poses(value: object) -> tuple[Pose2, ...]:
    """From poses with `|` between them."""
    parts = value.split("|") if isinstance(value, str) else value
    if isinstance(parts, Pose2) or not isinstance(parts, list | tuple) or not parts:
        return (pose(parts),)
    return tuple(map(pose, parts))


def _shown(value: object) -> str:
    if isinstance(value, str):
        return repr(value[:40])
    return str(value) if isinstance(value, float) else f"a {type(value).__name__}"


_CONVERTERS: dict[object, Callable[[Any], object]] = {
    float: number,
    int: whole,
    bool: truth,
    str: text,
    Pose2: pose,
}
