"""3D scans as text: `x y z` on each line, and OctoMap's `NODE` lines between scans."""

import math
import re
from array import array
from collections.abc import Callable, Generator
from os import PathLike
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.text_lines import read_lines
from flow_components.geometry import Pose3, Rotation

MOST_POINTS = 4_000_000
"""In one scan. With their colours, that many fit in a message."""

_LAYOUT = "each line is `x y z`, or `NODE x y z roll pitch yaw` to begin a scan"


def read_scan_log(
    path: str | PathLike[str], on_progress: Callable[[float], object] | None = None
) -> Generator[tuple[Pose3, NDArray[np.float64]], None, None]:
    """Each scan's pose, and its points in its own frame, from plain, gzip or bzip2 text.

    Points with no `NODE` line above them are a scan from the origin. Spaces, tabs or commas part
    the numbers. Further columns, points that are not finite, and a line of names are skipped.
    """

    def refuse(fault: str) -> NoReturn:
        raise flow.InputError(f"{fault}\n  {_LAYOUT}")

    def numbers(words: list[str]) -> list[float]:
        try:
            return [float(word) for word in words]
        except ValueError as error:
            refuse(f"{path}:{number}: {str(error).partition(': ')[2][:22]} is not a number")

    pose, values, width, has_names = Pose3(), array("d"), 0, False
    for number, line in read_lines(Path(path), refuse, on_progress):
        text = line.partition("#")[0].strip().replace("\u2212", "-")
        words = [word.strip() for word in text.split(",")] if "," in text else text.split()
        if not any(words):
            continue
        if words[0].upper() == "NODE":
            place = numbers(words[1:])
            if len(place) != 6 or not math.isfinite(sum(place)):
                refuse(f"{path}:{number}: a NODE needs six finite numbers")
            if values:
                yield pose, _finite_points(values)
            x, y, z, roll, pitch, yaw = place
            pose, values = Pose3(x, y, z, Rotation.from_euler(roll, pitch, yaw)), array("d")
        elif not (width or has_names) and re.match(r"\W*x\W+y\W+z\b", text, re.IGNORECASE):
            has_names = True
        else:
            values.extend(numbers(words[:3]))
            if len(words) < 3 or width not in (0, len(words)):
                above = f", and the lines above have {width}" if width else ""
                refuse(f"{path}:{number}: this line has {len(words)} numbers{above}")
            if len(values) > 3 * MOST_POINTS:
                refuse(f"{path}:{number}: one scan has over {MOST_POINTS:,} points")
            width = len(words)
    if not width:
        refuse(f"{path}: there are no points in this file")
    if values:
        yield pose, _finite_points(values)


def _finite_points(values: "array[float]") -> NDArray[np.float64]:
    points = np.array(values).reshape(-1, 3)
    return points.compress(np.isfinite(points).all(axis=1), axis=0)
