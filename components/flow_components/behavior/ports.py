"""A node's ports: XML attributes that hold a value, or name an entry of the blackboard."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast, overload

from flow_components.behavior.blackboard import Blackboard, Entry
from flow_components.behavior.values import CONVERTERS, shown

if TYPE_CHECKING:
    from flow_components.behavior.tickable import Tickable

T = TypeVar("T")

REQUIRED: Any = object()

_ENTRY = re.compile(r"\$?\{([^{}]+)\}")


class TreeError(Exception):
    """A mistake in a tree that shows only as it runs. It ends the tree."""


class Port:
    def __init__(self, name: str) -> None:
        self._name = name

    def __set_name__(self, owner: type, attribute: str) -> None:
        self._name = self._name or attribute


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
        self._kind = kind
        self._default = default

    @overload
    def __get__(self, node: None, owner: type) -> Self: ...
    @overload
    def __get__(self, node: "Tickable", owner: type) -> T: ...
    def __get__(self, node: "Tickable | None", owner: type) -> Any:
        if node is None:
            return self
        bound = node._node.bindings.get(self._name, self._default)
        if type(bound) is not Entry:
            return bound
        if bound.value is None:
            if self._default is None:
                return None
            raise node.mistake(f"reads {{{bound.key}}}, which nothing has set")
        try:
            return self._convert(bound.value)
        except ValueError as error:
            raise node.mistake(f"cannot use {{{bound.key}}} as {self._name}: {error}") from None

    def __set__(self, node: "Tickable", value: T) -> None:
        raise AttributeError(f"{self._name} is an input port: declare an OutputPort to write")

    def _convert(self, value: object) -> T:
        kind: Any = CONVERTERS.get(self._kind, self._kind)
        if not isinstance(kind, type):
            return cast(T, kind(value))
        if not isinstance(value, kind):
            raise ValueError(f"{shown(value)} is not a {kind.__name__}")
        return cast(T, value)


class OutputPort(Port):
    """Assigning to it sets the entry that the attribute names, if it names one."""

    def __init__(self, *, name: str = "") -> None:
        super().__init__(name)

    def __set__(self, node: "Tickable", value: object) -> None:
        if entry := node._node.bindings.get(self._name):
            entry.value = value


class KeyPort(OutputPort):
    """An output that must be given, and whose entry may be named without braces."""


def ports_of(kind: type) -> dict[str, Port]:
    """A class's ports, with those that it inherits, by their names in a file."""
    members = {name: m for base in reversed(kind.__mro__) for name, m in vars(base).items()}
    return {member._name: member for member in members.values() if isinstance(member, Port)}


def key_in(text: str, port: str) -> str | None:
    """The entry that an attribute names, if it names one. `{=}` is the port's own name."""
    if text.strip() in ("=", "{=}"):
        return port
    match = _ENTRY.fullmatch(text.strip())
    return match[1].strip() if match else None


def binding(port: Port, text: str | None, blackboard: Blackboard, version: int) -> Any:
    """What an attribute's `text` gives a port: an entry, a value, or None for its default."""
    if isinstance(port, InputPort):
        if text and (key := key_in(text, port._name)):
            entry = blackboard.entry(key)
            return entry if port._default is None else entry.mention(needed=True)
        if text or (text == "" and port._default is REQUIRED and port._kind in (str, object)):
            return port._convert(text)
        is_required = port._default is REQUIRED
    else:
        is_required = isinstance(port, KeyPort)
        if text:
            key = key_in(text, port._name)
            if not key and version == 4 and not is_required:
                raise ValueError(f"an output names its entry in braces, as in {{{text}}}")
            return blackboard.entry(key or text.strip()).mention(needed=False)
    if is_required:
        raise ValueError("it must be given")
    return None
