"""The keys of a state machine's file, and the line on which each stands."""

from collections.abc import Sequence
from typing import Annotated, Any

import msgspec

import flow

VERSION = 1

_Rate = Annotated[float, flow.Bounds(ge=-100, le=100)]
_Names = str | tuple[str, ...]


class _Keys(msgspec.Struct, forbid_unknown_fields=True):
    pass


class MotionKeys(_Keys):
    speed: _Rate = 0.0
    turn_rate: _Rate = 0.0


class TransitionKeys(_Keys):
    to: str | None = None
    event: str | None = None
    after: Annotated[float, flow.Bounds(ge=0, le=1e9)] = 0.0
    when: str | None = None
    do: str | None = None
    send: _Names = ()


class GroupKeys(_Keys):
    initial: str | None = None
    states: "dict[str, StateKeys | None] | None" = None
    regions: "dict[str, StateKeys | None] | None" = None


class StateKeys(GroupKeys):
    history: bool = False
    final: bool = False
    fail: str | None = None
    drive: MotionKeys | str | None = None
    entry: str | None = None
    exit: str | None = None
    send: _Names = ()
    transitions: tuple[TransitionKeys, ...] = ()


class FileKeys(GroupKeys, kw_only=True):
    version: int
    description: str | None = None
    behaviors: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    variables: dict[str, Annotated[float, flow.Bounds(ge=-1e300, le=1e300)] | bool] = {}


class _Versioned(msgspec.Struct):
    version: int | None = None


def parse(data: bytes, source: str) -> tuple[FileKeys, "Lines"]:
    # The version comes first, since a newer file's keys would only confuse.
    version = flow.parse_yaml(data, source, _Versioned).version
    lines = Lines(flow.decode_text(data, source))
    if version is None:
        raise flow.InputError(
            f"{source}:1: a state machine's file must give its version\n"
            f"  begin it with version: {VERSION}"
        )
    if version != VERSION:
        raise flow.InputError(
            f"{source}:{lines.of(['version'])}: this Flow reads state machines of version "
            f"{VERSION}, not {version}" + "\n  update Flow" * (version > VERSION)
        )
    return flow.parse_yaml(data, source, FileKeys), lines


class Lines:
    """Finds keys in a text that `flow.parse_yaml` has accepted, since that keeps no lines."""

    def __init__(self, text: str) -> None:
        from ruamel.yaml import YAML

        documents = YAML(typ="safe", pure=True).compose_all(text.replace("\t", " "))
        self._top: Any = next(node for node in documents if node.id == "mapping")

    def of(self, path: Sequence[str | int]) -> int:
        """The line of the last of these keys and indices that is written out."""
        node, line = self._top, 0
        for part in path:
            if node.id == "sequence" and isinstance(part, int):
                marked = node = node.value[part]
            elif node.id == "mapping" and (found := [p for p in node.value if p[0].value == part]):
                marked, node = found[0]
            else:
                break
            line = marked.start_mark.line
        return line + 1
