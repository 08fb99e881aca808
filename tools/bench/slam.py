"""SLAM on the public recordings: speed, memory, and the time for each scan.

It measures nothing unless FLOW_DATA names their folder.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench import localization_trials as trials
from bench.processes import play_log
from bench.public_data import INTEL_LOG, find_data
from bench.table import Row
from flow_components.geometry import Pose2
from flow_components.mapping.slam.loop_closure import LoopClosure
from flow_components.mapping.slam.scan_tracking import ScanTracking, compile_kernels


def whole_run(log: Path) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        seconds, cpu, megabytes, played = play_log("slam", [f"log={log}"], Path(scratch, "run"))
    return Row(
        "`slam` on Intel, recorded",
        f"{seconds:.1f} s ({cpu:.1f} s of CPU), {megabytes:.0f} MB",
        f"{played:.0f} s of real time",
        f"{played / seconds:.0f} times",
    )


def tenths(drive: trials.Drive) -> Iterator[Row]:
    """CPU time for each scan, through the log: what a pose waits for, and what it does not."""
    tracker, closure = ScanTracking(Pose2()), LoopClosure()
    spent = []
    for scan, odometry in zip(drive.scans, drive.odometry(), strict=True):
        began = time.thread_time()
        step = tracker.track(scan, odometry)
        tracked = time.thread_time()
        if step.is_keyframe:
            closure.add(step.scan, step.pose, step.covariance)
        spent.append((tracked - began, time.thread_time() - tracked))
    means = [1e3 * part.mean(axis=0) for part in np.array_split(np.array(spent), 10)]
    first = means[0][0]
    for tenth, (tracking, closing) in enumerate(means, 1):
        yield Row(
            f"a scan in tenth {tenth} of Intel",
            f"{tracking:.2f} ms to its pose; {closing:.2f} ms of loop closure",
            f"{first:.2f} ms in the first",
            f"{tracking / first:.2f}",
        )


def measure() -> Iterator[Row]:
    if data := find_data():
        compile_kernels()
        if sys.platform == "linux":
            yield whole_run(data / INTEL_LOG)
        yield from tenths(trials.public_drive(data, "intel"))
