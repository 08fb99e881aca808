"""Seeded errands for `park`, with random headings at both ends, judged by ground truth.

python -m bench.park_trials WORLD... [--seeds 0 1 2] [--obstacles] [--set KEY=VALUE] [--out FOLDER]
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.errands import TIME_LIMIT, Errand, Errands
from bench.sweeps import add_out, add_seeds, add_settings, parser_for, run_trial
from flow_components.geometry import wrap_angle


class Parked(NamedTuple):
    metres_off: float
    radians_off: float
    collisions: int
    gear_changes: int
    seconds: float
    failure: str


def park(
    world: Path, errand: Errand, seed: int, settings: Mapping[str, object], out: Path | None
) -> Parked:
    params = {"world": str(world), **errand._asdict(), **settings}
    trial = run_trial("park", params, seed, time_limit=TIME_LIMIT, keep=["base.command"], out=out)
    summary, commands = trial.summary, trial.run.sent("base.command")
    gears = np.sign([command.speed for command in commands if command.speed])
    return Parked(
        math.dist(summary["pose"][:2], errand.goal[:2]),
        abs(wrap_angle(summary["pose"][2] - errand.goal.heading)),
        summary["collisions"],
        int(np.count_nonzero(np.diff(gears))),
        summary["time"],
        trial.failure,
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("worlds", nargs="+", type=Path, help="ROS maps, or built-in worlds")
    parser.add_argument("--obstacles", action="store_true", help="put unmapped discs in the way")
    add_seeds(parser, range(10))
    add_settings(parser)
    add_out(parser)
    options = parser.parse_args()
    for world in options.worlds:
        errands, outcomes = Errands(world), []
        for seed in options.seeds:
            errand = errands.draw(seed, options.obstacles)
            out = options.out and options.out / f"{world.stem}-{seed}"
            parked = park(world, errand, seed, dict(options.set), out)
            outcomes.append(parked)
            print(
                f"{world.stem} {seed}: {parked.metres_off:.3f} m and {parked.radians_off:.3f} rad "
                f"off, {parked.gear_changes} gear changes in {parked.seconds:.0f} s, "
                f"{parked.collisions} collisions {parked.failure}",
                flush=True,
            )
        errors = np.array([parked[:2] for parked in outcomes if not parked.failure])
        print(f"{world.stem}: {len(errors)} of {len(outcomes)} arrive", end="; ")
        if len(errors):
            print("mean {:.3f} m and {:.3f} rad".format(*errors.mean(axis=0)), end="; ")
            print("at most {:.3f} m and {:.3f} rad".format(*errors.max(axis=0)), end="; ")
        print(f"{sum(parked.collisions for parked in outcomes)} collisions")


if __name__ == "__main__":
    main()
