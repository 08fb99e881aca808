"""Numbers out of messages, for plots and trails."""

import math
import re
import threading
from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from flow.encoding import array_from_map
from flow_tools.viewer.tracks import Track

_BUCKETS = 800  # across a plot
_LIVE_ROWS = 200_000  # that are kept of a running graph's field
_DEEPEST = 5  # levels of nesting in which fields are looked for
_TRAIL_POINTS, _TRAIL_STEP = 20_000, 0.03  # at most so many, and at least so many metres apart
_INDEX = re.compile(r"\[\d+\]")

FieldPath = tuple[str, ...]


def numeric_fields(schema: bytes) -> list[str]:
    """As they are written for a plot, such as `pose.x`. An array offers its first element."""
    labels = (
        f"{label}[0]" if kind.get("title") == "ndarray" else label
        for label, kind in _fields_in(schema)
        if kind.get("title") == "ndarray" or kind.get("type") in ("number", "integer", "boolean")
    )
    return list(dict.fromkeys(labels))


def part_names(schema: bytes) -> dict[str, list[str]]:
    """What the parts of each named tuple are called, by its label with `[]` for any index."""
    return {
        _INDEX.sub("[]", label): names
        for label, kind in _fields_in(schema)
        if (names := _names_of(kind))
    }


def path_of(field: str, parts: Mapping[str, list[str]]) -> FieldPath:
    """The keys and indices that lead to a field. Named tuples travel as lists."""
    path = []
    for step in re.finditer(r"[^.\[\]]+", field):
        names = parts.get(_INDEX.sub("[]", field[: step.start()]).rstrip("."), [])
        path.append(str(names.index(step[0])) if step[0] in names else step[0])
    return tuple(path)


def _names_of(kind: dict[str, Any]) -> list[str]:
    names = [item.get("title", "") for item in kind.get("prefixItems", ())]
    return names if all(names) else []


def _fields_in(schema: bytes) -> Iterator[tuple[str, dict[str, Any]]]:
    top = msgspec.json.decode(schema)

    def walk(kind: dict[str, Any], label: str, depth: int) -> Iterator[tuple[str, dict[str, Any]]]:
        if depth > _DEEPEST:
            return
        yield label, kind
        if "$ref" in kind:
            yield from walk(top["$defs"][kind["$ref"].rpartition("/")[2]], label, depth)
        elif "anyOf" in kind:
            for choice in kind["anyOf"]:
                yield from walk(choice, label, depth)
        elif kind.get("type") == "array":
            names = _names_of(kind)
            for index, item in enumerate(kind.get("prefixItems") or [kind.get("items") or {}]):
                inner = f"{label}.{names[index]}" if names else f"{label}[{index}]"
                yield from walk(item, inner, depth + 1)
        elif kind.get("title") != "ndarray":
            for name, item in kind.get("properties", {}).items():
                yield from walk(item, f"{label}.{name}" if label else name, depth + 1)

    return walk(top, "", 0)


def _number_in(value: Any, path: FieldPath) -> float:
    """NaN where a message has no number there. An array's elements count in C order."""
    try:
        for part in path:
            if isinstance(value, dict) and part in value:
                value = value[part]
            elif isinstance(value, dict):
                value = array_from_map(value).reshape(-1)[int(part)].item()
            elif isinstance(value, list):
                value = value[int(part)]
            else:
                return math.nan
    except (ValueError, IndexError, OverflowError):
        return math.nan
    return float(value) if isinstance(value, int | float) else math.nan


class Columns:
    """Some fields of every message of a track, each decoded only once."""

    def __init__(self, track: Track, paths: tuple[FieldPath, ...]) -> None:
        self._track = track
        self._paths = paths
        self._values = array("d")
        self._next = 0
        self._lock = threading.Lock()

    def rows(self) -> NDArray[np.float64]:
        """For each message, its time and then the fields."""
        track, width = self._track, 1 + len(self._paths)
        with self._lock:
            for number in range(max(self._next, track.first), len(track)):
                time, payload = track.entry(number)
                fields = msgspec.msgpack.decode(payload)
                self._values.extend([time, *(_number_in(fields, path) for path in self._paths)])
                self._next = number + 1
            if track.first:
                del self._values[: -_LIVE_ROWS * width]
            return np.array(self._values).reshape(-1, width)


def thin_series(rows: NDArray[np.float64], begin: float, end: float) -> NDArray[np.float64]:
    """The rows between two times and one on each side, or the least and greatest of each bucket."""
    first, last = np.searchsorted(rows[:, 0], [begin, end])
    rows = rows[max(first - 1, 0) : last + 1]
    if len(rows) <= 2 * _BUCKETS:
        return rows
    size = math.ceil(len(rows) / _BUCKETS)
    buckets = np.pad(rows[:, 1], (0, -len(rows) % size), "edge").reshape(-1, size)
    is_finite, starts = np.isfinite(buckets), np.arange(len(buckets)) * size
    least = starts + np.where(is_finite, buckets, np.inf).argmin(axis=1)
    greatest = starts + np.where(is_finite, buckets, -np.inf).argmax(axis=1)
    kept: NDArray[np.float64] = rows[np.unique([0, *least, *greatest, len(rows) - 1])]
    return kept


def thin_trail(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows of time, x and y, at least a few centimetres apart along the way."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2:
        return rows
    along = np.concatenate([[0], np.hypot(*np.diff(rows[:, 1:], axis=0).T).cumsum()])
    step = max(_TRAIL_STEP, along[-1] / _TRAIL_POINTS)
    return rows[np.unique(along // step, return_index=True)[1]]
