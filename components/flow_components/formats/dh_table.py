"""An arm as a Denavit-Hartenberg table in a YAML file."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

import msgspec

import flow
from flow_components.formats.urdf import MOST_JOINTS
from flow_components.manipulation.chain import Chain, DHRow

_Finite = Annotated[float, flow.Bounds(ge=-1e6, le=1e6)]


class _Row(msgspec.Struct, forbid_unknown_fields=True):
    a: _Finite = 0.0
    alpha: _Finite = 0.0
    d: _Finite = 0.0
    theta: _Finite = 0.0
    prismatic: bool = False
    lower: _Finite = -inf
    upper: _Finite = inf
    max_speed: Annotated[float, flow.Bounds(gt=0)] = inf


class _Table(msgspec.Struct, forbid_unknown_fields=True):
    joints: Annotated[list[_Row], flow.Bounds(min_length=1, max_length=MOST_JOINTS)]
    modified: bool = False


def read_dh_table(path: Path, read: Callable[[Path], bytes]) -> Chain:
    """Raises `flow.InputError`."""
    data = read(path)
    table = flow.parse_yaml(data, str(path), _Table)
    if any(row.lower > row.upper for row in table.joints):
        # Only the parser knows the lines, so it reads again with each `lower` as a bound.
        rows = GenericAlias(tuple, tuple(_row_above(row.lower) for row in table.joints))
        flow.parse_yaml(data, str(path), msgspec.defstruct("Table", [("joints", rows)]))
    return Chain.from_dh(
        [DHRow(*msgspec.structs.astuple(row)) for row in table.joints], table.modified
    )


def _row_above(lower: float) -> type:
    upper: Any = Annotated[float, flow.Bounds(ge=lower)] if lower > -inf else float
    return msgspec.defstruct("Row", [("upper", upper, inf)])
