"""YAML as a tree that remembers lines, and leaves each scalar as text.

What `OFF` or `1e-3` means is decided later, by the type that is declared for it.
"""

from dataclasses import dataclass, field

from flow.errors import Place


@dataclass(frozen=True, slots=True)
class Scalar:
    text: str
    quoted: bool
    place: Place

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.text in ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True, slots=True)
class Sequence:
    items: "list[Value]"
    place: Place


@dataclass(frozen=True, slots=True)
class Mapping:
    place: Place
    entries: "dict[str, Value]" = field(default_factory=dict)
    keys: dict[str, Place] = field(default_factory=dict)


Value = Scalar | Sequence | Mapping


def is_null(value: Value | None) -> bool:
    return value is None or (isinstance(value, Scalar) and value.is_null)


def show(value: Value) -> str:
    """A value on one line, for messages."""
    if isinstance(value, Sequence):
        return f"[{', '.join(show(item) for item in value.items)}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {show(item)}" for key, item in value.entries.items()) + "}"
    return f'"{value.text}"' if value.quoted else value.text or "null"


def at_line(origin: Place, index: int) -> Place:
    """Text that is no file, such as a `--set` value, has no lines."""
    return origin._replace(line=index + 1) if origin.line else origin
