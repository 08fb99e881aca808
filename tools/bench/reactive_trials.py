"""Reflexes and the state machine, from random starts: `python -m bench.reactive_trials [SEEDS]`."""

import json
import sys
import tempfile
from math import pi
from pathlib import Path

import numpy as np

from flow.testing import run_graph

DURATION = 120  # seconds
CASES: dict[str, tuple[str, dict[str, object]]] = {
    "posts, steering subsumes": ("seek_light", {}),
    "posts, steering blended": ("seek_light", {"arbiter": "Blender"}),
    "posts, avoider blended": (
        "seek_light",
        {"arbiter": "Blender", "avoider": "BraitenbergAvoider"},
    ),
    "trap, steering subsumes": ("seek_light", {"world": "trap"}),
    "trap, steering blended": ("seek_light", {"world": "trap", "arbiter": "Blender"}),
    "trap, avoider blended": (
        "seek_light",
        {"world": "trap", "arbiter": "Blender", "avoider": "BraitenbergAvoider"},
    ),
    "trap, state machine": ("escape_trap", {}),
}


def attempt(graph: str, params: dict[str, object], seed: int) -> tuple[float | None, int]:
    """The seconds to the lamp, if it got there, and the collisions."""
    start = np.random.default_rng(seed).uniform([0.6, 2.2, -pi], [1.6, 3.8, pi]).tolist()
    with tempfile.TemporaryDirectory() as folder:
        settings = {**params, "start": start, "duration": DURATION}
        run_graph(graph, settings, seed=seed, out=folder, keep=())
        trial, summary = (
            json.loads(Path(folder, f"{n}.json").read_text()) for n in ("trial", "summary")
        )
    return trial["time"], summary["collisions"]


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 10)
    for title, case in CASES.items():
        times, collisions = zip(*(attempt(*case, seed) for seed in seeds), strict=True)
        arrivals = [seconds for seconds in times if seconds is not None]
        span = f", in {min(arrivals):.0f} to {max(arrivals):.0f} s" if arrivals else ""
        print(
            f"{title}: {len(arrivals)} of {len(seeds)} arrive{span}; {sum(collisions)} collisions",
            flush=True,
        )
