"""The file of a place map: lines of text, as docs/places.md describes them."""

import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np

import flow
from flow_components.formats.whole_file import read_file
from flow_components.geometry import Pose2
from flow_components.topology.messages import Link, PlaceMap
from flow_components.topology.signatures import DIRECTIONS

_NAME, _VERSION = "flow-places", 1
_FARTHEST = 1e8  # metres
_PLACE = f"write `place NUMBER X Y HEADING`, and then {DIRECTIONS} ranges or none"
_LINK = "write `link FIRST SECOND`, and then X Y HEADING or nothing"


class _LineError(Exception):
    """Its arguments are the cause and the fix."""


def write_places(path: str | PathLike[str], places: PlaceMap) -> None:
    lines = [f"{_NAME} {_VERSION}"]
    for number, (pose, signature) in enumerate(zip(places.poses, places.signatures, strict=True)):
        ranges = [] if np.isnan(signature).all() else [f"{r:.3f}" for r in signature.tolist()]
        lines.append(" ".join([f"place {number}", *(f"{value:.4f}" for value in pose), *ranges]))
    for first, second, (x, y, heading) in places.links:
        lines.append(f"link {first} {second} {x:.4f} {y:.4f} {heading:.4f}")
    Path(path).write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def read_places(
    path: str | PathLike[str], read: Callable[[Path], bytes] = Path.read_bytes
) -> PlaceMap:
    """Places are numbered anew from 0, in the file's order. Raises `InputError` with the line."""
    text = flow.decode_text(read_file(Path(path), read), str(path))
    lines = [
        (number, words)
        for number, line in enumerate(re.split(r"\r\n?|\n", text.removesuffix("\x1a")), 1)
        if (words := line.partition("#")[0].split())
    ]
    number, header = lines[0] if lines else (1, [])
    places: dict[int, tuple[Pose2, list[float]]] = {}
    links = []
    try:
        _check_header(header)
        for number, (kind, *fields) in lines[1:]:  # noqa: B007  (the error names `number`)
            if kind.lower() == "place":
                _add_place(fields, places)
            elif kind.lower() != "link":
                raise _LineError(f"{kind[:30]!r} begins no line", "begin it with `place` or `link`")
        if not places:
            raise _LineError("the file holds no place", _PLACE)
        indices = {name: index for index, name in enumerate(places)}
        poses = [pose for pose, _ in places.values()]
        for number, (kind, *fields) in lines[1:]:  # noqa: B007
            if kind.lower() == "link":
                links.append(_link(fields, indices, poses))
    except _LineError as error:
        raise flow.InputError(f"{path}:{number}: {error.args[0]}\n  {error.args[1]}") from None
    signatures = np.array([ranges for _, ranges in places.values()], np.float32)
    return PlaceMap(stamp=0.0, poses=np.array(poses), signatures=signatures, links=tuple(links))


def _check_header(words: list[str]) -> None:
    if len(words) != 2 or words[0].lower() != _NAME:
        raise _LineError("this is not a place map", f"one begins with `{_NAME} {_VERSION}`")
    if words[1] != str(_VERSION):
        cause = f"the format's version is {words[1][:30]}, and this Flow reads {_VERSION}"
        raise _LineError(cause, "use the Flow that wrote it, or a later one")


def _add_place(fields: list[str], places: dict[int, tuple[Pose2, list[float]]]) -> None:
    if len(fields) not in (4, 4 + DIRECTIONS):
        raise _LineError(f"a place has {len(fields)} numbers", _PLACE)
    name = _place_number(fields[0])
    if name in places:
        raise _LineError(f"place {name} is given twice", "give each place a number of its own")
    ranges = [_number(word) for word in fields[4:]] or [math.nan] * DIRECTIONS
    if any(metres < 0 or _FARTHEST < metres < math.inf for metres in ranges):
        raise _LineError("a range is negative or absurd", "write inf for no echo, nan for unknown")
    places[name] = _pose(fields[1:4]), ranges


def _link(fields: list[str], indices: dict[int, int], poses: list[Pose2]) -> Link:
    if len(fields) not in (2, 5):
        raise _LineError(f"a link has {len(fields)} numbers", _LINK)
    ends = [_place_number(word) for word in fields[:2]]
    for name in ends:
        if name not in indices:
            raise _LineError(f"there is no place {name}", "add it, or remove the link")
    first, second = (indices[name] for name in ends)
    if first == second:
        raise _LineError(f"place {ends[0]} is linked to itself", "remove the link")
    step = _pose(fields[2:]) if fields[2:] else poses[first].between(poses[second])
    return Link(first, second, step)


def _place_number(word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise _LineError(f"{word[:30]!r} is not a place's number", "write a whole number from 0")
    return int(word)


def _pose(words: list[str]) -> Pose2:
    pose = Pose2(*map(_number, words))
    if not all(abs(value) < _FARTHEST for value in pose):
        raise _LineError(f"{list(pose)} is not a pose", "write finite metres and radians")
    return pose


def _number(word: str) -> float:
    try:
        return float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        fix = "write it with a decimal point, and with spaces between numbers"
        raise _LineError(f"{word[:30]!r} is not a number", fix) from None
