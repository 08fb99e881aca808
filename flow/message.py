"""The base of everything that travels on a wire."""

import ctypes
import inspect
import sys
from typing import Any, dataclass_transform

import msgspec


class _KeywordOnly(msgspec.StructMeta):
    """msgspec inherits `frozen` but not `kw_only`, so each subclass is given it again."""

    def __new__(
        cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any], /, **options: Any
    ) -> "_KeywordOnly":
        if options.items() - {("frozen", True), ("kw_only", True)}:
            raise TypeError(f"{name}: a message takes no class options, got {', '.join(options)}")
        # A frozen message can be part of no cycle, so the collector need not visit it.
        kind = super().__new__(cls, name, bases, namespace, kw_only=True, frozen=True, gc=False)
        for key in namespace.keys() - inspect.get_annotations(kind).keys():
            value = namespace[key]
            if key[0].islower() and isinstance(value, int | float | str | bytes | tuple | None):
                raise TypeError(f"the field {name}.{key} needs a type, as in `{key}: float = 0.0`")
        return kind


def _inherit_fast_calls(metaclass: type) -> None:
    """Do what Python does by itself from 3.12 on. Otherwise a message takes twice as long to make.

    A metaclass in 3.11 inherits its base's vectorcall, but not the flag that says so.
    """
    has_vectorcall, flags_slot = 1 << 11, 21
    flags = ctypes.c_ulong.from_address(id(metaclass) + flags_slot * ctypes.sizeof(ctypes.c_void_p))
    if flags.value == metaclass.__flags__:
        flags.value |= metaclass.__mro__[1].__flags__ & has_vectorcall


if sys.version_info < (3, 12) and sys.implementation.name == "cpython":
    _inherit_fast_calls(_KeywordOnly)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(msgspec.field,))
class _Frozen(msgspec.Struct, frozen=True, metaclass=_KeywordOnly):
    """Tells type checkers what the metaclass does."""


class Message(_Frozen):
    """A frozen, keyword-only record. `stamp` is in seconds on the graph's clock.

    Fields are scalars (`bool`, `int`, `float`, `str`, `bytes`), enums, tuples, named tuples,
    other messages and numpy arrays, or any of those `| None`.
    """

    stamp: float
