"""The particle filter's weighting beside numpy, and `flow run localize --fast`.

The run is timed from a new process to its end, and the best of three is kept.
"""

import bz2
import math
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from bench import localization_trials as trials
from bench.localization_trials import Drive
from bench.processes import play_log
from bench.public_data import (
    BUILDING_31_MAP,
    INTEL_LOG,
    LASER_LOGS,
    WILLOW_MAP,
    find_data,
    localize_settings,
    require_data,
)
from bench.sweeps import chosen_parts
from bench.table import Row, print_table
from flow_components.arrays import Floats
from flow_components.formats import read_map
from flow_components.geometry import Pose2
from flow_components.localization.likelihood_field import FULL, LikelihoodField
from flow_components.localization.monte_carlo import compile_kernels
from flow_components.messages import OccupancyGrid

MAPS = (WILLOW_MAP, BUILDING_31_MAP, "maps/nav2_depot/depot.yaml")


def weighting() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    cells = np.where(rng.random((800, 800)) < 0.03, 100, 0).astype(np.int8)
    field = LikelihoodField(OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05), 0.06, 0.03)
    poses = rng.normal([20.0, 20.0, 1.0], [0.25, 0.25, 0.1], (2000, 3))
    angles = np.radians(np.arange(180) - 90)
    points = rng.uniform(1, 10, (180, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    table = (field.table.ravel() * (math.log1p(1 / 0.03) / FULL)).astype(np.float32)
    rows, columns = field.table.shape

    def in_cells() -> tuple[np.ndarray, ...]:
        x, y = ((poses[:, :2] - field.origin[:2]) / field.resolution).astype(np.float32).T
        heading = poses[:, 2].astype(np.float32)
        ahead, left = (points / field.resolution).astype(np.float32).T.copy()
        return x, y, np.cos(heading), np.sin(heading), ahead, left

    def look_up(column: np.ndarray, row: np.ndarray) -> Floats:
        column, row = column.astype(np.int32), row.astype(np.int32)
        row.clip(0, rows - 1, out=row)
        row *= columns
        row += column.clip(0, columns - 1, out=column)
        return np.asarray(table.take(row).sum(axis=1))

    def broadcast() -> Floats:
        *pose, ahead, left = in_cells()
        x, y, cos, sin = (values[:, None] for values in pose)
        return look_up(x + cos * ahead - sin * left, y + sin * ahead + cos * left)

    def matrix_product() -> Floats:
        x, y, cos, sin, ahead, left = in_cells()
        homogeneous = np.array([ahead, left, np.ones_like(left)])
        return look_up(
            np.column_stack([cos, -sin, x]) @ homogeneous,
            np.column_stack([sin, cos, y]) @ homogeneous,
        )

    def kernel() -> Floats:
        return field.log_likelihood(poses, points)

    rivals: list[Callable[[], Floats]] = [kernel, broadcast, matrix_product]
    for rival in rivals:
        assert np.median(np.abs(rival() - kernel())) < 0.01
    rounds = [[timeit.timeit(rival, number=3) / 3 for rival in rivals] for _ in range(100)]
    ours, *theirs = np.min(rounds, axis=0) * 1e6
    for how, micros in zip(("broadcast", "matrix products"), theirs, strict=True):
        baseline = f"{micros:.0f} µs, float32 numpy, {how}"
        work = "weighting 2,000 particles with 180 beams"
        yield Row(work, f"{ours:.0f} µs", baseline, f"{micros / ours:.1f} times faster")


def repeat_log(source: Path, target: Path, times: int) -> None:
    """Write a log over and over with later stamps. At each seam, the robot is kidnapped."""
    with bz2.open(source, "rt") as file:
        lines = [line.rsplit(maxsplit=3) for line in file if line.startswith(("FLASER", "ODOM"))]
    length = float(lines[-1][1]) - float(lines[0][1]) + 1
    with target.open("w") as out:
        for shift in np.arange(times) * length:
            for head, stamp, host, logged in lines:
                out.write(f"{head} {float(stamp) + shift:.6f} {host} {float(logged) + shift:.6f}\n")


def whole_runs(data: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        seconds, _, peak, played = min(
            play_log("localize", localize_settings(data), Path(scratch, str(attempt)))
            for attempt in range(3)
        )
        ours, real_time = f"{seconds:.1f} s, {peak:.0f} MB", f"{played:.0f} s of real time"
        yield Row("`localize` on Intel, recorded", ours, real_time, f"{played / seconds:.0f} times")
        longer = Path(scratch, "long.clf")
        repeat_log(data / INTEL_LOG, longer, 10)
        long_peak = play_log(
            "localize", localize_settings(data, longer), Path(scratch, "long")
        ).megabytes
        work = "its memory on a log ten times as long"
        yield Row(work, f"{long_peak:.0f} MB", f"{peak:.0f} MB", f"{long_peak / peak:.2f}")


def tracking(name: str, drive: Drive, seeds: int) -> Row:
    ours = [trials.rms(trials.errors(drive, seed)) for seed in range(seeds)]
    poses = np.array([(drive.start or Pose2()).compose(pose) for pose in drive.odometry()])
    alone = trials.rms(np.hypot(*(poses - drive.truth).T[:2]))
    worst = f"{max(ours):.3f} m" + (f", worst of {seeds} seeds" if seeds > 1 else "")
    return Row(f"RMS error, {name}", worst, f"{alone:.1f} m, odometry alone", "")


def finding(work: str, waits: list[float]) -> Row:
    found = [wait for wait in waits if math.isfinite(wait)] or [math.nan]
    ours = f"{np.isfinite(waits).sum()} of {len(waits)}"
    return Row(work, f"{ours}; median {np.median(found):.0f} scans, most {max(found)}", "", "")


def accuracy(data: Path) -> Iterator[Row]:
    drives = {name: trials.public_drive(data, name) for name in LASER_LOGS}
    for name, drive in drives.items():
        yield tracking(name, drive, seeds=5)
        yield finding(f"found with no start pose, {name}", trials.global_starts(drive, 10))
        for how, stitched in (("odometry jumps", False), ("odometry stitched", True)):
            waits = trials.kidnappings(drive, 10, stitched=stitched)
            yield finding(f"found after a cut of 3 minutes, {how}, {name}", waits)
    for path in MAPS:
        name, grid = f"simulated {Path(path).parent.name}", read_map(data / path)
        drives[name] = trials.simulated_drive(grid, 1500, seed=1, mount=Pose2(0.1, 0.05, 0.3))
        yield tracking(name, drives[name], seeds=5)
    for name, drive in drives.items():
        for fault in trials.FAULTS:
            spoilt = fault(drive, np.random.default_rng(0))
            yield tracking(f"{name}, {fault.__name__}", spoilt, seeds=1)


def measure() -> Iterator[Row]:
    compile_kernels()
    yield from weighting()
    if (data := find_data()) and sys.platform == "linux":
        yield from whole_runs(data)


if __name__ == "__main__":
    print_table(accuracy(require_data()) if chosen_parts(__doc__, ["accuracy"]) else measure())
