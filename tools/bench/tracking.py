"""Tracking and giving way, on the messages of `crossing`, beside the rates at which they run."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator

import flow
from bench.table import Row
from flow.testing import run_graph

PERIOD = 0.1  # seconds between scans, and between commands
TRACKER, FOLLOWER = "robot.navigation.surroundings", "robot.navigation.follower"


def cpu_times(folder: str, node: str) -> list[float]:
    """The seconds that a node spends on each period of a recorded run, from least to most.

    They are those of a replay, so they include reading the log and comparing with it.
    """
    spent: dict[int, float] = defaultdict(float)
    replay = flow.open_log(folder).replay(only=node)
    next(replay)  # its start
    began = time.thread_time()
    for call in replay:
        spent[int(call.time / PERIOD)] += (ended := time.thread_time()) - began
        began = ended
    return sorted(spent.values())


def row(work: str, times: list[float]) -> Row:
    mean, high = sum(times) / len(times), times[int(0.95 * len(times))]
    cost = f"{mean * 1e3:.2f} ms; {high * 1e3:.2f} ms at the 95th percentile"
    return Row(work, cost, f"{1 / PERIOD:g} Hz", f"{PERIOD / mean:.0f} times faster")


def measure() -> Iterator[Row]:
    for follower in ("PurePursuit", "DynamicWindow"):
        with tempfile.TemporaryDirectory() as folder:
            run_graph("crossing", {"follower": follower}, duration=90, out=folder, keep=())
            if follower == "PurePursuit":
                yield row("`ObstacleTracker`, for a scan of 360 beams", cpu_times(folder, TRACKER))
            yield row(f"`{follower}` among two walkers, for a command", cpu_times(folder, FOLLOWER))
