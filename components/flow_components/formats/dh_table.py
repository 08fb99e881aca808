"""An arm as a Denavit-Hartenberg table in a YAML file."""

from collections.abc import Callable
from math import inf, radians
from pathlib import Path
from typing import Annotated

import msgspec

import flow
from flow_components.formats.urdf import MOST_JOINTS
from flow_components.formats.versioned_yaml import KeyLines, parse_versioned
from flow_components.manipulation.chain import Chain, DHRow

_VERSION = 1
_WIDEST_ANGLE = 6.3  # a full turn, rounded up; beyond it, the table is in degrees

_Finite = Annotated[float, flow.Bounds(ge=-1e6, le=1e6)]


class _Row(msgspec.Struct, forbid_unknown_fields=True):
    """A `DHRow` as a file gives it: within bounds, and with no misspelt key."""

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
    version: int = _VERSION


def read_dh_table(path: Path, read: Callable[[Path], bytes]) -> Chain:
    """Raises `flow.InputError`."""
    data = read(path)
    table = parse_versioned(data, str(path), _Table, "Denavit-Hartenberg tables", _VERSION)
    for index, row in enumerate(table.joints):
        for key, angle in (("alpha", row.alpha), ("theta", row.theta)):
            if abs(angle) > _WIDEST_ANGLE:
                place = KeyLines(data, str(path)).place(["joints", index, key])
                raise flow.InputError(
                    f"{place}: {key} is in radians, and {angle:g} is more than a full turn\n"
                    f"  for {angle:g} degrees, write {radians(angle):.9g}"
                )
        if row.lower > row.upper:
            place = KeyLines(data, str(path)).place(["joints", index, "upper"])
            raise flow.InputError(
                f"{place}: upper must be a number of at least {row.lower:g}, not {row.upper:g}\n"
                "  swap lower and upper"
            )
    rows = [DHRow(**msgspec.structs.asdict(row)) for row in table.joints]
    return Chain.from_dh(rows, table.modified)
