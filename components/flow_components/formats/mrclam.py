"""The UTIAS multi-robot data sets, MRCLAM (Leung, Halpern, Barfoot and Liu, 2011)."""

import cmath
import math
import re
from collections.abc import Callable
from itertools import combinations, groupby
from pathlib import Path

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.formats.landmark_log import LandmarkLog
from flow_components.formats.landmark_table import parse_landmarks
from flow_components.formats.number_table import read_table
from flow_components.formats.text_lines import read_lines
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, PoseEstimate, RangeBearings

_ROBOTS = 5  # the first subjects, which sight each other as well as the landmarks
_WIDEST_BEARING = 0.8  # radians; the robots' cameras see about 0.6 to each side
_FEWEST_PAIRS = 30  # of landmarks sighted together, to tell depths from ranges
_CLEARLY_STEADIER = 0.9
_LONGEST_COMMAND = 5.0  # seconds; a longer silence is a hole in the log
_TRUTH_PERIOD = 0.05
_START_SIGMA = 0.02  # metres and radians, of the motion capture


def read_mrclam(
    folder: Path,
    robot: int | None = None,
    inform: Callable[[str], object] = lambda _: None,
    correct_ranges: bool = True,
) -> LandmarkLog:
    """One robot's log: by default, that of the first in the folder. Ids are subject numbers.

    Published ranges can shrink with the cosine of the bearing, as a depth along the camera's axis
    does. Where the sightings show that, `correct_ranges` takes it out, and keeps the average scale.
    """
    files = _files_in(folder)
    robots = sorted(
        int(m[1]) for name in files if (m := re.fullmatch(r"robot(\d+)_odometry", name))
    )
    if not robots:
        raise flow.InputError(
            f"{folder}: there is no file like Robot1_Odometry.dat here\n"
            "  give the folder of an MRCLAM data set, or the Victoria Park file"
        )
    if robot is None:
        robot = robots[0]
        if len(robots) > 1:
            inform(f"robot {robot} is played; `robot` chooses among {robots}")
    if robot not in robots:
        raise flow.InputError(f"{folder}: there is no robot {robot} here\n  choose among {robots}")

    def table(name: str, width: int, layout: str) -> tuple[Floats, list[int]]:
        if name.lower() not in files:
            raise flow.InputError(f"{folder}: {name}.dat is missing\n  each line is: {layout}")
        return read_table(files[name.lower()], [width], layout)

    commands, _ = table(f"Robot{robot}_Odometry", 3, "stamp speed turn_rate")
    seen, _ = table(f"Robot{robot}_Measurement", 4, "stamp barcode range bearing")
    barcodes, _ = table("Barcodes", 2, "subject barcode")
    odometry = _dead_reckon(_by_stamp(commands))
    began = odometry[0].stamp

    subjects = {code: int(subject) for subject, code in barcodes.tolist() if subject > _ROBOTS}
    seen = _by_stamp(seen)
    is_corrected = correct_ranges and _are_depths(_sightings(seen, subjects))
    if is_corrected:
        cosines = np.cos(seen[:, 3].clip(-_WIDEST_BEARING, _WIDEST_BEARING))
        seen[:, 2] *= cosines.mean() / cosines
        inform("the ranges shrink towards the sides of the view, and are evened out")
    elif correct_ranges:
        inform("the ranges are played raw: nothing shows that they shrink towards the sides")

    landmarks = None
    if file := files.get("landmark_groundtruth"):
        text = "\n".join(line for _, line in read_lines(file))
        ids, positions = parse_landmarks(text.encode(), file)
        landmarks = LandmarkMap(stamp=began, ids=ids, positions=positions)
    truth: list[PoseEstimate] = []
    if f"robot{robot}_groundtruth" in files:
        truth = _thinned(_by_stamp(table(f"Robot{robot}_Groundtruth", 4, "stamp x y heading")[0]))
    return LandmarkLog(
        odometry=odometry,
        sightings=_sightings(seen, subjects),
        noise=_noise(began, is_corrected),
        initial_pose=_start(truth, began),
        landmarks=landmarks,
        truth=[pose for pose in truth if pose.stamp >= began],
    )


def _are_depths(sightings: list[RangeBearings]) -> bool:
    """Whether two landmarks in view keep their distance apart better if ranges are read as depths.

    This needs no ground truth.
    """
    gaps: dict[tuple[int, int], list[tuple[float, float]]] = {}  # as ranges, and as depths
    for seen in sightings:
        places = {
            name: (cmath.rect(metres, bearing), cmath.rect(metres / math.cos(bearing), bearing))
            for name, metres, bearing in zip(seen.ids, seen.ranges, seen.bearings, strict=True)
            if abs(bearing) < _WIDEST_BEARING
        }
        for first, second in combinations(sorted(places), 2):
            (a, b), (c, d) = places[first], places[second]
            gaps.setdefault((first, second), []).append((abs(a - c), abs(b - d)))
    repeated = [np.array(rows) for rows in gaps.values() if len(rows) > 2]
    if sum(map(len, repeated)) < _FEWEST_PAIRS:
        return False
    strays = np.vstack([np.abs(rows - np.median(rows, axis=0)) for rows in repeated])
    as_ranges, as_depths = np.quantile(strays, 0.75, axis=0)
    return bool(as_depths < _CLEARLY_STEADIER * as_ranges)


def _noise(stamp: float, is_corrected: bool) -> SensorNoise:
    """Odometry is poor, since it holds the speeds commanded and not those measured."""
    return SensorNoise(
        stamp=stamp,
        position_noise=0.1,
        heading_noise=0.15,
        range_noise=0.02,
        range_noise_per_metre=0.01 if is_corrected else 0.05,
        bearing_noise=0.015,
    )


def _files_in(folder: Path) -> dict[str, Path]:
    """By name, in lower case and without suffixes. An unpacked file goes before its archive."""
    try:
        entries = sorted(folder.iterdir(), reverse=True)
    except OSError as error:
        raise flow.InputError(f"{folder}: cannot be read: {error.strerror}") from None
    names = (re.fullmatch(r"(\w+)\.dat(\.gz|\.bz2)?", entry.name.lower()) for entry in entries)
    files = {name[1]: entry for name, entry in zip(names, entries, strict=True) if name}
    inner = [entry for entry in entries if entry.name.startswith("MRCLAM") and entry.is_dir()]
    return _files_in(inner[0]) if len(inner) == 1 and not files else files


def _by_stamp(rows: Floats) -> Floats:
    return rows[rows[:, 0].argsort(kind="stable")]


def _dead_reckon(commands: Floats) -> list[Odometry]:
    odometry: list[Odometry] = []
    pose = Pose2()
    for stamp, speed, turn_rate in commands.tolist():
        if odometry:
            last = odometry[-1]
            seconds = min(stamp - last.stamp, _LONGEST_COMMAND)
            pose = pose.compose(Pose2.exp((last.speed * seconds, 0.0, last.turn_rate * seconds)))
        odometry.append(Odometry(stamp=stamp, pose=pose, speed=speed, turn_rate=turn_rate))
    return odometry


def _sightings(rows: Floats, subjects: dict[float, int]) -> list[RangeBearings]:
    known = (row for row in rows.tolist() if row[1] in subjects)
    sightings = []
    for stamp, group in groupby(known, key=lambda row: row[0]):
        _, codes, ranges, bearings = zip(*group, strict=True)
        ids = tuple(subjects[code] for code in codes)
        sightings.append(RangeBearings(stamp=stamp, ranges=ranges, bearings=bearings, ids=ids))
    return sightings


def _thinned(rows: Floats) -> list[PoseEstimate]:
    _, firsts = np.unique(np.floor(rows[:, 0] / _TRUTH_PERIOD), return_index=True)
    return [PoseEstimate(stamp=stamp, pose=Pose2(*pose)) for stamp, *pose in rows[firsts].tolist()]


def _start(truth: list[PoseEstimate], began: float) -> PoseEstimate | None:
    nearest = min(truth, key=lambda pose: abs(pose.stamp - began), default=None)
    if nearest is None or not math.isclose(nearest.stamp - began, 0, abs_tol=1.0):
        return None
    return PoseEstimate(stamp=began, pose=nearest.pose, covariance=np.eye(3) * _START_SIGMA**2)
