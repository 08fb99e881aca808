"""Seeded runs of `coverage`, judged by the simulator's ground truth.

python -m bench.coverage_trials WORLD... [--seeds 0 1 2] [--set KEY=VALUE] [--out FOLDER]

Seed 0 starts where the world does, and any other at a random place.
"""

from pathlib import Path

from bench.errands import Errands
from bench.sweeps import add_out, add_seeds, add_settings, parser_for, run_trial


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("worlds", nargs="+", type=Path, help="ROS maps, or built-in worlds")
    add_seeds(parser, range(3))
    add_settings(parser)
    add_out(parser)
    options = parser.parse_args()
    for world in options.worlds:
        for seed in options.seeds:
            start = Errands(world).draw(seed, with_obstacles=False).start if seed else None
            params = {"world": str(world), "start": start, **dict(options.set)}
            out = options.out and options.out / f"{world.stem}-{seed}"
            trial = run_trial("coverage", params, seed, out=out)
            summary = trial.summary
            print(
                f"{world.stem} {seed}: {summary['covered']:.3f} covered, "
                f"{summary['distance']:.0f} m in {summary['time']:.0f} s, "
                f"{summary['collisions']} collisions {trial.failure}",
                flush=True,
            )


if __name__ == "__main__":
    main()
