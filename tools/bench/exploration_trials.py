"""Exploring a building on several seeds: `python -m bench.exploration_trials [WORLD [SEED...]]`."""

import math
from pathlib import Path

from bench.sweeps import parser_for, run_trial
from bench.table import Row, print_table
from bench.timing import timed

TIME_LIMIT = 10_000.0  # simulated seconds
TRUTH = "hardware.truth"


def explore(world: str, seed: int) -> Row:
    cpu, trial = timed(
        lambda: run_trial("explore", {"world": world}, seed, time_limit=TIME_LIMIT, keep=[TRUTH])
    )
    run, summary = trial.run, trial.summary
    off = math.dist(summary["pose"][:2], run.sent(TRUTH)[0].pose[:2])
    failure = f"; failed: {run.reason}" if run.status else ""
    return Row(
        f"Exploring {Path(world).stem}, seed {seed}",
        f"{summary['seen']:.1%} seen in {summary['distance']:.0f} m, {summary['collisions']} "
        f"collisions, ends {off:.2f} m from the start; {cpu:.0f} s of CPU{failure}",
        f"{summary['time']:.0f} s, real time",
        f"{summary['time'] / cpu:.0f} times faster",
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("world", nargs="?", default="office")
    parser.add_argument("seeds", nargs="*", type=int, default=range(5))
    options = parser.parse_args()
    print_table(explore(options.world, seed) for seed in options.seeds)


if __name__ == "__main__":
    main()
