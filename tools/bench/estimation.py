"""Each Kalman filter's CPU time beside its sensors' period, and how EKF SLAM grows with its map."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bench.estimation_trials import ANTENNA, outdoor_drive, play
from bench.public_data import INTEL_LOG, INTEL_MAP, find_data
from bench.table import Row
from bench.timing import timed
from flow.testing import Harness
from flow_components.estimation.ekf_slam import EkfSlam
from flow_components.estimation.landmark_localizer import LandmarkLocalizer
from flow_components.estimation.landmark_slam import LandmarkSlam
from flow_components.estimation.messages import SensorNoise
from flow_components.estimation.pose_belief import PoseBelief
from flow_components.estimation.pose_fusion import PoseFusion
from flow_components.estimation.wall_localizer import WallLocalizer
from flow_components.formats import read_carmen, read_map
from flow_components.formats.landmark_log import LandmarkLog
from flow_components.formats.mrclam import read_mrclam
from flow_components.formats.victoria_park import read_victoria_park
from flow_components.geometry import Pose2
from flow_components.messages import RangeBearings, Scan
from flow_components.sim.landmark_drive import simulate_drive

MAP_SIZES = (100, 200, 400, 800)


def beside(work: str, spent: float, count: int, what: str, seconds: float) -> Row:
    """For `count` readings that span `seconds`, on which so many seconds of CPU were `spent`."""
    return Row(
        work,
        f"{1e3 * spent / count:.2f} ms for each {what}",
        f"one comes every {1e3 * seconds / count:.0f} ms",
        f"{seconds / spent:.0f} times as fast",
    )


def feed_all(harness: Harness, messages: list[tuple[str, Any]]) -> None:
    for port, message in messages:
        harness.feed(port, message)


def fusion() -> Row:
    arrivals, _ = outdoor_drive(0, seconds := 120.0)
    harness = Harness(PoseFusion, antenna=ANTENNA)
    spent, _ = timed(partial(feed_all, harness, [arrival[1:] for arrival in arrivals]))
    return beside("Fusion, with fixes up to 0.6 s late", spent, len(arrivals), "reading", seconds)


def landmarks(name: str, log: LandmarkLog, maps: bool, use_ids: bool) -> Row:
    harness = Harness(LandmarkSlam if maps else LandmarkLocalizer, use_ids=use_ids)
    if log.landmarks and not maps:
        harness.feed("map", log.landmarks)
    spent, _ = timed(partial(play, harness, log))
    work = (
        f"EKF {'SLAM' if maps else 'localization'} {'with' if use_ids else 'without'} ids, {name}"
    )
    seconds = log.odometry[-1].stamp - log.odometry[0].stamp
    return beside(work, spent, len(log.sightings), "view and its odometry", seconds)


def walls(data: Path) -> Row:
    messages = list(islice(read_carmen(data / INTEL_LOG), 2400))
    stamps = [message.stamp for message in messages if isinstance(message, Scan)]
    harness = Harness(WallLocalizer, initial_pose=Pose2())
    harness.feed("map", read_map(data / INTEL_MAP))
    by_port = [("scan" if isinstance(each, Scan) else "odometry", each) for each in messages]
    spent, _ = timed(partial(feed_all, harness, by_port))
    work = "Wall localization with line extraction, Intel"
    return beside(work, spent, len(stamps), "scan", stamps[-1] - stamps[0])


def slam_step(size: int) -> float:
    """The least CPU time to move, and to take in five sightings without ids, on a map this big."""

    def view(ids: range, named: bool = True) -> RangeBearings:
        ranges, bearings = tuple(2.0 + i // 20 for i in ids), tuple(0.3 * (i % 20) for i in ids)
        names = tuple(name if named else -1 for name in ids)
        return RangeBearings(stamp=0.0, ranges=ranges, bearings=bearings, ids=names)

    slam = EkfSlam(PoseBelief.at(Pose2(), 1e-4 * np.eye(3)), hypotheses=1, max_landmarks=size + 1)
    noise = SensorNoise(stamp=0.0)
    for first in range(0, size, 50):
        slam.observe(view(range(first, first + 50)), noise)
    sightings, times = view(range(5), named=False), []
    for _ in range(15):
        began = time.thread_time()
        slam.move(Pose2(), 1e-4 * np.eye(3))
        slam.observe(sightings, noise)
        times.append(time.thread_time() - began)
    assert not slam.is_full, "a sighting was taken for a new landmark"
    return min(times)


def growth() -> Row:
    times = [slam_step(size) for size in MAP_SIZES]
    power = np.polyfit(np.log(MAP_SIZES), np.log(times), 1)[0]
    square = [times[0] * (size / MAP_SIZES[0]) ** 2 for size in MAP_SIZES]
    return Row(
        f"An EKF SLAM step with {', '.join(map(str, MAP_SIZES))} landmarks",
        f"{', '.join(f'{1e3 * seconds:.1f}' for seconds in times)} ms",
        f"{', '.join(f'{1e3 * seconds:.1f}' for seconds in square)} ms, by the square",
        f"the power {power:.2f}",
    )


def measure() -> Iterator[Row]:
    yield fusion()
    yield growth()
    drive = simulate_drive(np.random.default_rng(0), laps=1)
    yield landmarks("simulated", drive, maps=False, use_ids=False)
    yield landmarks("simulated", drive, maps=True, use_ids=False)
    if not (data := find_data()):
        return
    yield walls(data)
    mrclam = read_mrclam(data / "landmarks/mrclam7")
    yield landmarks("MRCLAM 7", mrclam, maps=False, use_ids=True)
    yield landmarks("MRCLAM 7", mrclam, maps=True, use_ids=False)
    park = read_victoria_park(data / "landmarks/victoria_park.txt.gz")
    yield landmarks("Victoria Park", park, maps=True, use_ids=True)
