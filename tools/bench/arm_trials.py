"""Seeded runs of `pick` and `peg`, judged by the simulator's ground truth.

python -m bench.arm_trials pick|peg [--seeds 0 1 2] [--set KEY=VALUE]

For `peg`, the direction of the error goes evenly round the circle as the seeds go by.
"""

import argparse
import json
import logging
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import flow
from flow.testing import run_graph

SEEDS = 20
TIME_LIMIT = 300.0


def trial(graph: str, seed: int, params: Mapping[str, object]) -> dict[str, Any]:
    """The run's summary.json, with its `status` and `reason`."""
    with tempfile.TemporaryDirectory() as folder:
        run = run_graph(
            graph, params, duration=TIME_LIMIT, seed=seed, out=folder, keep=(), check=False
        )
        if run.status == 2:
            raise flow.InputError(run.reason)
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
    return {**summary, "status": run.status, "reason": run.reason if run.status else ""}


def describe(summary: Mapping[str, Any]) -> str:
    if "objects" in summary:
        shapes = (
            f"{item['shape']} {' x '.join(f'{1000 * side:.0f}' for side in item['size'])} mm"
            for item in summary["objects"]
        )
        return f"{', '.join(shapes)}; {summary['slips']} slips"
    x, y = summary["error"]
    return (
        f"{1000 * math.hypot(x, y):.1f} mm at {math.degrees(math.atan2(y, x)) % 360:.0f} degrees; "
        f"{1000 * summary['depth']:.1f} mm in; at most {summary['peak_force']:.1f} N"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", choices=("pick", "peg"))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(SEEDS))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    params: dict[str, object] = dict(setting.split("=", 1) for setting in options.set)
    successes = collisions = 0
    for seed in options.seeds:
        turning = {"direction": math.tau * seed / SEEDS} if options.graph == "peg" else {}
        summary = trial(options.graph, seed, {**turning, **params})
        successes += summary["status"] == 0
        collisions += summary["collisions"]
        print(
            f"seed {seed}: {summary['reason'] or 'done'} after {summary['time']:.1f} s; "
            f"{describe(summary)}; {summary['collisions']} collisions",
            flush=True,
        )
    print(f"{successes} of {len(options.seeds)} succeeded, with {collisions} collisions")


if __name__ == "__main__":
    main()
