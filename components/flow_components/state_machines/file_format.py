"""The keys of a state machine's file."""

from typing import Annotated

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
    version: int | None = None
    """Required, but its absence has a message of its own."""
    description: str | None = None
    behaviors: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    variables: dict[str, Annotated[float, flow.Bounds(ge=-1e300, le=1e300)] | bool] = {}
