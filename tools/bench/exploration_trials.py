"""Exploring a building on several seeds: `python -m bench.exploration_trials [WORLD [SEED...]]`."""

import json
import math
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.table import Row, print_table
from flow.testing import run_graph

TIME_LIMIT = 10_000.0  # simulated seconds


def explore(world: str, seed: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        run = run_graph(
            "explore",
            {"world": world},
            duration=TIME_LIMIT,
            seed=seed,
            out=folder,
            keep=["hardware.truth"],
            check=False,
        )
        cpu = time.process_time() - began
        summary = json.loads(Path(folder, "summary.json").read_text())
    off = math.dist(summary["pose"][:2], run.sent("hardware.truth")[0].pose[:2])
    failure = f"; failed: {run.reason}" if run.status else ""
    return Row(
        f"Exploring {Path(world).stem}, seed {seed}",
        f"{summary['seen']:.1%} seen in {summary['distance']:.0f} m, {summary['collisions']} "
        f"collisions, ends {off:.2f} m from the start; {cpu:.0f} s of CPU{failure}",
        f"{summary['time']:.0f} s, real time",
        f"{summary['time'] / cpu:.0f} times faster",
    )


def measure(world: str = "office", seeds: Sequence[int] = (0,)) -> Iterator[Row]:
    for seed in seeds:
        yield explore(world, seed)


if __name__ == "__main__":
    name, *numbers = sys.argv[1:] or ["office"]
    print_table(measure(name, [*map(int, numbers)] or range(5)))
