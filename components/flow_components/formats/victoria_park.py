"""The Victoria Park drive (Guivant and Nebot), as the text that comes with iSAM and GTSAM."""

import math
from pathlib import Path
from typing import NoReturn

import numpy as np

import flow
from flow_components.estimation.messages import SensorNoise
from flow_components.formats.landmark_log import LandmarkLog
from flow_components.formats.text_lines import read_lines
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, PoseEstimate, RangeBearings

STEP_SECONDS = 0.2
"""The file has no stamps, so its poses are taken to be this far apart."""

_LAYOUT = (
    "each line is: ODOMETRY from to x y heading and 6 covariances,"
    " or LANDMARK from id x y and 3 covariances"
)
_WIDTHS = {"ODOMETRY": 11, "LANDMARK": 7}
# The file's own covariances are one constant for every step, whatever its length.
_NOISE = SensorNoise(
    stamp=0.0,
    position_noise=0.05,
    heading_noise=0.01,
    range_noise=0.3,
    range_noise_per_metre=0.01,
    bearing_noise=0.03,
)


def read_victoria_park(path: Path) -> LandmarkLog:
    """The drive starts at the origin. Ids are the file's own."""

    def refuse(fault: str) -> NoReturn:
        raise flow.InputError(f"{fault}\n  {_LAYOUT}")

    odometry = [Odometry(stamp=0.0, pose=Pose2())]
    steps: dict[float, int] = {}  # by the file's number for a pose
    seen: dict[int, list[tuple[float, float, int]]] = {}
    for number, line in read_lines(path, on_damage=refuse):
        if not (words := line.partition("#")[0].split()):
            continue
        try:
            origin, target, x, y, turn, *_ = _numbers(words)
        except ValueError as error:
            refuse(f"{path}:{number}: {error}")
        steps = steps or {origin: 0}
        if origin not in steps:
            refuse(f"{path}:{number}: no ODOMETRY line above leads to pose {origin:.0f}")
        if words[0] == "LANDMARK":
            sighting = math.hypot(x, y), math.atan2(y, x), int(target)
            seen.setdefault(steps[origin], []).append(sighting)
        elif steps[origin] != len(steps) - 1 or target in steps:
            refuse(f"{path}:{number}: this step does not lead from the last pose to a new one")
        else:
            steps[target] = len(odometry)
            pose = odometry[-1].pose.compose(Pose2(x, y, turn))
            odometry.append(Odometry(stamp=len(odometry) * STEP_SECONDS, pose=pose))
    if not seen:
        refuse(f"{path}: there is no LANDMARK line in this file")
    sightings = []
    for step, rows in sorted(seen.items()):
        ranges, bearings, ids = zip(*rows, strict=True)
        stamp = odometry[step].stamp
        sightings.append(RangeBearings(stamp=stamp, ranges=ranges, bearings=bearings, ids=ids))
    start = PoseEstimate(stamp=0.0, pose=Pose2(), covariance=np.zeros((3, 3)))
    return LandmarkLog(odometry, sightings, _NOISE, start, landmarks=None, truth=[])


def _numbers(words: list[str]) -> list[float]:
    kind, *rest = words
    if kind not in _WIDTHS:
        raise ValueError(f"{kind[:20]!r} is neither ODOMETRY nor LANDMARK")
    if len(rest) != _WIDTHS[kind]:
        raise ValueError(f"{kind} has {len(rest)} numbers here, not {_WIDTHS[kind]}")
    numbers = []
    for word in rest:
        try:
            numbers.append(float(word))
        except ValueError:
            raise ValueError(f"{word[:20]!r} is not a number") from None
        if not abs(numbers[-1]) < 1e15:
            raise ValueError(f"{word[:20]!r} is not a finite number of a sensible size")
    if not all(name.is_integer() and name >= 0 for name in numbers[:2]):
        raise ValueError("poses and landmarks are numbered with whole numbers, 0 or more")
    return numbers
