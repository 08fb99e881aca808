"""Seeded errands for `navigate` on ROS maps, judged by the simulator's ground truth.

python -m bench.navigation_trials MAP.yaml... [--pairs 0 1 2] [--obstacles] [--set KEY=VALUE]
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from bench.errands import ARRIVED, TIME_LIMIT, Errand, Errands
from bench.sweeps import add_out, add_settings, parser_for, run_trial

PAIRS = 30


class Outcome(NamedTuple):
    error: float
    collisions: int
    seconds: float
    metres: float
    failure: str

    @property
    def has_arrived(self) -> bool:
        return not self.failure and self.error <= ARRIVED


def drive(
    world: Path,
    errand: Errand,
    seed: int,
    settings: Mapping[str, object] | None = None,
    out: Path | None = None,
) -> Outcome:
    params = {"world": str(world), **errand._asdict(), **(settings or {})}
    trial = run_trial("navigate", params, seed, time_limit=TIME_LIMIT, out=out)
    summary = trial.summary
    error = math.dist(summary["pose"][:2], errand.goal[:2])
    return Outcome(
        error, summary["collisions"], summary["time"], summary["distance"], trial.failure
    )


def describe(outcomes: list[Outcome]) -> str:
    errors = [outcome.error for outcome in outcomes if outcome.has_arrived]
    return (
        f"{len(errors)} of {len(outcomes)} arrive, at most {max(errors, default=math.nan):.2f} m "
        f"off; {sum(outcome.collisions for outcome in outcomes)} collisions"
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("maps", nargs="+", type=Path)
    parser.add_argument("--pairs", nargs="+", type=int, default=range(PAIRS), help="their seeds")
    parser.add_argument("--obstacles", action="store_true", help="put unmapped discs in the way")
    add_settings(parser)
    add_out(parser)
    options = parser.parse_args()
    for world in options.maps:
        errands, outcomes = Errands(world), []
        for seed in options.pairs:
            errand = errands.draw(seed, options.obstacles)
            out = options.out and options.out / f"{world.stem}-{seed}"
            outcomes.append(outcome := drive(world, errand, seed, dict(options.set), out))
            print(
                f"{world.stem} {seed}: {len(errand.obstacles)} obstacles, {outcome.metres:.1f} m "
                f"in {outcome.seconds:.0f} s, {outcome.error:.2f} m off, "
                f"{outcome.collisions} collisions {outcome.failure}",
                flush=True,
            )
        print(f"{world.stem}: {describe(outcomes)}")


if __name__ == "__main__":
    main()
