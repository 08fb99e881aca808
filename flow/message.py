"""The base of everything that travels on a wire."""

import inspect
from typing import Any, dataclass_transform

import msgspec

from flow.fast_calls import inherit_fast_calls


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


inherit_fast_calls(_KeywordOnly)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(msgspec.field,))
class _Frozen(msgspec.Struct, frozen=True, metaclass=_KeywordOnly):
    """Tells type checkers what the metaclass does."""


class Message(_Frozen):
    """A frozen, keyword-only record. `stamp` is in seconds on the graph's clock.

    Fields are scalars (`bool`, `int`, `float`, `str`, `bytes`), enums, tuples, named tuples,
    other messages and numpy arrays, or any of those `| None`.
    """

    stamp: float
