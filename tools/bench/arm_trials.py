"""Seeded runs of `pick` and `peg`, judged by the simulator's ground truth.

python -m bench.arm_trials pick|peg [--seeds 0 1 2] [--set KEY=VALUE]

For `peg`, the direction of the error goes evenly round the circle as the seeds go by.
"""

import logging
import math
from collections.abc import Mapping
from typing import Any

from bench.sweeps import add_seeds, add_settings, parser_for, run_trial

SEEDS = 20
TIME_LIMIT = 300.0


def trial(graph: str, seed: int, params: Mapping[str, object]) -> dict[str, Any]:
    """The run's summary.json, with its `status` and `reason`."""
    run, reports, _ = run_trial(graph, params, seed, time_limit=TIME_LIMIT)
    return {**reports["summary"], "status": run.status, "reason": run.reason if run.status else ""}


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
    parser = parser_for(__doc__)
    parser.add_argument("graph", choices=("pick", "peg"))
    add_seeds(parser, range(SEEDS))
    add_settings(parser)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    successes = collisions = 0
    for seed in options.seeds:
        turning = {"direction": math.tau * seed / SEEDS} if options.graph == "peg" else {}
        summary = trial(options.graph, seed, turning | dict(options.set))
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
