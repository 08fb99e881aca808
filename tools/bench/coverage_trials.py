"""Seeded runs of `coverage`, judged by the simulator's ground truth.

python -m bench.coverage_trials WORLD... [--seeds 0 1 2] [--set KEY=VALUE] [--out FOLDER]

Seed 0 starts where the world does, and any other at a random place.
"""

import json
import tempfile
from pathlib import Path

from bench.park_trials import errands_in, parse_options
from flow.testing import run_graph


def main() -> None:
    options, settings = parse_options(__doc__, seeds=3)
    for world in options.worlds:
        for seed in options.seeds:
            start = errands_in(world).draw(seed, False).start if seed else None
            with tempfile.TemporaryDirectory() as scratch:
                out = options.out / f"{world.stem}-{seed}" if options.out else Path(scratch)
                params = {"world": str(world), "start": start, **settings}
                run = run_graph("coverage", params, seed=seed, out=out, keep=(), check=False)
                summary = json.loads((out / "summary.json").read_text())
            print(
                f"{world.stem} {seed}: {summary['covered']:.3f} covered, "
                f"{summary['distance']:.0f} m in {summary['time']:.0f} s, "
                f"{summary['collisions']} collisions {run.reason if run.status else ''}",
                flush=True,
            )


if __name__ == "__main__":
    main()
