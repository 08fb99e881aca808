"""CARMEN laser logs, as a stream of scans and odometry."""

import logging
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.carmen_lines import LaserLine, LineParser
from flow_components.formats.text_lines import read_lines
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, Scan

_log = logging.getLogger(__name__)

_Record = LaserLine | Odometry

# How far the reader looks ahead, to learn the mount and the reach before it gives the first scan.
_HEAD_SCANS = 200
_HEAD_RECORDS = 5_000

_LONGEST_MOUNT = 5.0  # metres
_MOUNT_PLAY = 0.02  # metres and radians: poses are rounded in the file
_AT_REACH = 0.998  # a SICK's codes for "no return" are spread over the last 0.1% of its range


def read_carmen(
    path: str | PathLike[str],
    warn: Callable[[str], object] = _log.warning,
    on_progress: Callable[[float], object] | None = None,
) -> Generator[Scan | Odometry, None, None]:
    """A log's messages in the file's order, each scan after the odometry of its own line.

    What is damaged is skipped, and `warn` is told as `file:line: cause`. `on_progress` is
    given the share of the file that has been read. Raises `InputError` if there is no scan.
    """
    parser = LineParser()
    records = _without_twins(_records(Path(path), parser, warn, on_progress))
    head, lasers = _look_ahead(records)
    mount = _mount(lasers, parser.parameters.get("robot_frontlaser_offset", 0.0))
    ceiling = _Ceiling()
    for line in lasers:
        ceiling.observe(line.ranges)

    corrected, scan_pose = False, None
    for record in chain(head, records):
        if isinstance(record, Odometry):
            # GMapping repeats each scan's pose in an ODOM line that has no stamp.
            if not (corrected or (record.stamp == 0 and record.pose == scan_pose)):
                yield record
            continue
        odometry = record.odometry
        scan_pose = odometry.pose
        # Some tools correct the laser's pose and leave the robot's, and ODOM, in the old frame.
        corrected = not _agree(scan_pose.between(record.laser), mount)
        if corrected:
            odometry = Odometry(stamp=odometry.stamp, pose=record.laser.compose(mount.inverse()))
        ceiling.observe(record.ranges)
        reach = min(record.range_max, ceiling.metres)
        record.ranges[record.ranges >= _AT_REACH * reach] = np.inf
        yield odometry
        yield Scan(
            stamp=odometry.stamp,
            ranges=record.ranges,
            angle_min=record.angle_min,
            angle_step=record.angle_step,
            range_max=reach,
            mount=mount,
        )


def _records(
    path: Path,
    parser: LineParser,
    warn: Callable[[str], object],
    on_progress: Callable[[float], object] | None,
) -> Iterator[_Record]:
    first_damage, has_scan = "", False

    def report(damage: str) -> None:
        nonlocal first_damage
        first_damage = first_damage or damage
        warn(damage)

    for number, line in read_lines(path, report, on_progress):
        try:
            record = parser.parse(line)
        except ValueError as error:
            report(f"{path}:{number}: {error}; the line is skipped")
            continue
        if record is not None:
            has_scan = has_scan or isinstance(record, LaserLine)
            yield record
    if not has_scan:
        raise flow.InputError(
            f"{path}: there is no laser scan in this file\n"
            "  give a CARMEN log with FLASER or ROBOTLASER1 lines"
            + (f"\n  the first fault: {first_damage}" if first_damage else "")
        )


def _without_twins(records: Iterable[_Record]) -> Iterator[_Record]:
    """CARMEN can log a scan in both forms. Of neighbours, ROBOTLASER1 is kept: it says more."""
    last: LaserLine | None = None
    held: list[LaserLine] = []
    for record in records:
        if isinstance(record, Odometry):
            yield from held
            yield record
            held = []
        elif (
            last is not None
            and last.kind != record.kind
            and abs(last.odometry.stamp - record.odometry.stamp) < 1e-3
        ):
            if held and record.kind == "ROBOTLASER1":
                held = [record]
            last = None
        else:
            yield from held
            held, last = [record], record
    yield from held


def _look_ahead(records: Iterator[_Record]) -> tuple[list[_Record], list[LaserLine]]:
    """The first records, and the scans among them."""
    head: list[_Record] = []
    lasers: list[LaserLine] = []
    for record in records:
        head.append(record)
        if isinstance(record, LaserLine):
            lasers.append(record)
        if len(lasers) == _HEAD_SCANS or len(head) == _HEAD_RECORDS:
            break
    return head, lasers


def _mount(lasers: list[LaserLine], stated_offset: float) -> Pose2:
    """The laser's pose on the robot in most lines; failing that, the one in the log's header."""
    offsets = [line.odometry.pose.between(line.laser) for line in lasers]
    for candidate in offsets:
        agreeing = sum(_agree(candidate, offset) for offset in offsets)
        if 2 * agreeing > len(offsets) and math.hypot(candidate.x, candidate.y) < _LONGEST_MOUNT:
            return candidate
    return Pose2(x=stated_offset)


def _agree(a: Pose2, b: Pose2) -> bool:
    return a == b or max(map(abs, a.between(b))) < _MOUNT_PLAY


class _Ceiling:
    """Finds the reading that a laser gives for "no return", which a log seldom states.

    It is the farthest reading so far, and several beams of one scan give it exactly, with few
    just below. A real surface does not look like that: it slopes up to its farthest point.
    """

    _BEAMS = 5
    _SHORTEST = 4.0  # metres: no laser of CARMEN's time reaches less far

    def __init__(self) -> None:
        self.metres = math.inf
        self._farthest = self._SHORTEST
        self._votes = 0

    def observe(self, ranges: NDArray[np.float32]) -> None:
        top = float(ranges.max(initial=0.0, where=ranges < np.inf))
        if self._votes:
            # By vote, so that one damaged digit does not overturn it.
            self._votes += (top == self.metres) - (_AT_REACH * top > self.metres)
            if not self._votes:
                self.metres = math.inf
        elif top >= self._farthest:
            level = np.count_nonzero(ranges == top)
            well_below = np.count_nonzero(ranges < 0.95 * top)
            just_below = np.count_nonzero(ranges < _AT_REACH * top) - well_below
            if well_below and level >= self._BEAMS and level >= 4 * just_below:
                self.metres, self._votes = top, 1
        self._farthest = max(self._farthest, top)
