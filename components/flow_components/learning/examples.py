"""Examples to learn from: what a recorded controller was given, and what it answered."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.learning.messages import Vector
from flow_components.learning.scan_sectors import SectorView
from flow_components.messages import Scan, Velocity

_Row = tuple[float, NDArray[np.float32]]  # a stamp, and the numbers

_LONGEST_WAIT = 0.25  # seconds from a reading to its answer


class Examples(NamedTuple):
    inputs: NDArray[np.float32]
    targets: NDArray[np.float32]
    are_scans: bool


def read_examples(run: Path, given: str | None, answer: str | None, view: SectorView) -> Examples:
    """Rows of inputs and of targets, from two outputs, each named as `NODE.PORT`.

    Each reading goes with the first answer that is not older. A name may be left out where only
    one output fits.
    """
    log = flow.open_log(run)
    given, kind = _choose(log, run, given, "input", ("Scan", "Vector"))
    are_scans = kind == "Scan"
    inputs = list(_scans(log, given, view) if are_scans else _vectors(log, given))
    answer, kind = _choose(log, run, answer, "target", ("Velocity", "Vector"))
    targets = list(_commands(log, answer) if kind == "Velocity" else _vectors(log, answer))
    targets.sort(key=lambda row: row[0])
    firsts = np.searchsorted([stamp for stamp, _ in targets], [stamp for stamp, _ in inputs])
    pairs = [
        (values, targets[first][1])
        for (stamp, values), first in zip(inputs, firsts, strict=True)
        if first < len(targets) and targets[first][0] - stamp <= _LONGEST_WAIT
    ]
    pairs = [pair for pair in pairs if np.isfinite(pair[0]).all() and np.isfinite(pair[1]).all()]
    if not pairs:
        raise flow.InputError(
            f"{run}: none of the {len(inputs)} messages on {given} is answered on {answer} "
            f"within {_LONGEST_WAIT:g} s\n  record a run in which that controller is at work"
        )
    readings, answers = zip(*pairs, strict=True)
    for name, rows in ((given, readings), (answer, answers)):
        if len({len(row) for row in rows}) > 1 or not len(rows[0]):
            raise flow.InputError(f"{run}: the vectors on {name} are empty, or differ in length")
    return Examples(np.array(readings), np.array(answers), are_scans)


def _choose(
    log: flow.Log, run: Path, name: str | None, role: str, kinds: tuple[str, str]
) -> tuple[str, str]:
    """An output's name, and which of `kinds` it sends."""
    fitting = [output for output, kind in log.outputs.items() if kind in kinds]
    fix = f"give --{role} one of {', '.join(fitting)}" if fitting else "this run has none"
    if name is None:
        usual = [output for output in fitting if log.outputs[output] == kinds[0]]
        if len(usual) != 1:
            raise flow.InputError(f"{run}: which {' or '.join(kinds)} is the {role}?\n  {fix}")
        name = usual[0]
    # By its fields, since a subgraph's port is not in the list of outputs.
    fields = next(log.messages(name), None)
    if fields is None:
        raise flow.InputError(f"{run}: nothing was sent on {name}\n  {fix}")
    for kind in (Scan, Velocity, Vector):
        if kind.__name__ in kinds and fields.keys() >= set(kind.__struct_fields__[:3]):
            return name, kind.__name__
    raise flow.InputError(f"{run}: {name} sends no {' or '.join(kinds)}\n  {fix}")


def _scans(log: flow.Log, output: str, view: SectorView) -> Iterator[_Row]:
    for scan in log.messages(output, Scan):
        if (values := view.nearness(scan)) is not None:
            yield scan.stamp, values


def _vectors(log: flow.Log, output: str) -> Iterator[_Row]:
    return ((vector.stamp, vector.values.ravel()) for vector in log.messages(output, Vector))


def _commands(log: flow.Log, output: str) -> Iterator[_Row]:
    """One that had expired when it was sent asks for nothing, and is no example."""
    for command in log.messages(output, Velocity):
        twist = command.speed, command.turn_rate
        is_meant = command.valid_until > command.stamp
        yield command.stamp, np.array(twist if is_meant else (np.nan, np.nan), np.float32)
