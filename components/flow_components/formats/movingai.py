"""The grid maps and scenarios of the MovingAI pathfinding benchmarks (Sturtevant, 2012)."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.formats.text_lines import read_lines, refuse

_PASSABLE = ".GS"  # ground, ground, swamp
_TERRAIN = _PASSABLE + "@OTW"  # out of bounds twice, trees, water
_HEADER = "a map begins with the lines: type octile, height ROWS, width COLUMNS, map"
_COLUMNS = "each line is: bucket map width height start_x start_y goal_x goal_y optimal_length"
_SCENARIO = re.compile(r"\d+[\s,;]+.+?" + r"[\s,;]+(-?\d{1,9})" * 6 + r"[\s,;]+(\d+(?:[.,]\d*)?)")


class Scenario(NamedTuple):
    start: tuple[int, int]
    """Row and column, from the top left."""
    goal: tuple[int, int]
    optimal: float
    """The length that the file states."""
    line: int


def read_grid(path: Path) -> NDArray[np.bool_]:
    """Which cells of a `.map` file can be walked on. Row 0 is the file's first."""
    lines = _lines(path)
    size: dict[str, int] = {}
    number = 1
    for number, line in lines:
        key, *values = line.lower().split()
        if key == "map" and not values:
            break
        if key in ("height", "width") and re.fullmatch(r"0*[1-9][0-9]{0,8}", " ".join(values)):
            size[key] = int(values[0])
        elif [key, *values] != ["type", "octile"]:
            refuse(f"{path}:{number}: {line[:30]!r} is not part of a map's header\n  {_HEADER}")
    if len(size) < 2:
        refuse(f"{path}:{number}: the map's height or width is missing\n  {_HEADER}")
    rows = []
    for number, line in lines:
        if strange := line.strip(_TERRAIN):
            refuse(f"{path}:{number}: {strange[0]!r} is no terrain\n  use one of {_TERRAIN}")
        if len(line) != size["width"]:
            refuse(
                f"{path}:{number}: this row has {len(line)} cells, and the width is {size['width']}"
            )
        rows.append(np.frombuffer(line.encode(), np.uint8))
    if len(rows) != size["height"]:
        refuse(f"{path}:{number}: the map has {len(rows)} rows, and its height is {size['height']}")
    return np.isin(rows, list(_PASSABLE.encode()))


def read_scenarios(path: Path, shape: tuple[int, ...]) -> list[Scenario]:
    """The scenarios of a `.scen` file, for a map of `shape` rows and columns."""
    scenarios: list[Scenario] = []
    has_version = False
    for number, line in _lines(path):
        if re.fullmatch(r"version[\s,;]+[\d.]+[,;]*", line.lower()):
            has_version = True
            continue
        match = _SCENARIO.fullmatch(line)
        if match is None:
            refuse(f"{path}:{number}: {line[:30]!r} is not a scenario\n  {_COLUMNS}")
        width, height, start_x, start_y, goal_x, goal_y = map(int, match.groups()[:6])
        if (height, width) != shape:
            refuse(
                f"{path}:{number}: this is for a map of {width} by {height} cells, and the map is "
                f"{shape[1]} by {shape[0]}\n  give the map that the scenario names"
            )
        for name, x, y in (("start", start_x, start_y), ("goal", goal_x, goal_y)):
            if not (0 <= x < width and 0 <= y < height):
                refuse(f"{path}:{number}: the {name} ({x}, {y}) is off the map")
        optimal = float(match[7].replace(",", "."))
        scenarios.append(Scenario((start_y, start_x), (goal_y, goal_x), optimal, number))
    if not (scenarios or has_version):
        refuse(f"{path}: there are no scenarios in this file\n  {_COLUMNS}")
    return scenarios


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    return ((n, text) for n, line in read_lines(path) if (text := line.strip()))
