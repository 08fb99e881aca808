"""Seeded errands for `park`, with random headings at both ends, judged by ground truth.

python -m bench.park_trials WORLD... [--seeds 0 1 2] [--obstacles] [--set KEY=VALUE] [--out FOLDER]
"""

import argparse
import json
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.navigation_trials import TIME_LIMIT, Errand, Errands
from flow.testing import run_graph
from flow_components.formats import write_map
from flow_components.geometry import wrap_angle
from flow_components.sim.built_in_worlds import BUILT_IN


class Parked(NamedTuple):
    metres_off: float
    radians_off: float
    collisions: int
    gear_changes: int
    seconds: float
    failure: str


def errands_in(world: Path) -> Errands:
    """For a ROS map, or the name of a built-in world."""
    if world.name not in BUILT_IN:
        return Errands(world)
    with tempfile.TemporaryDirectory() as scratch:
        write_map(file := Path(scratch, "map.yaml"), BUILT_IN[world.name]().grid)
        return Errands(file)


def park(
    world: Path, errand: Errand, seed: int, settings: Mapping[str, object], out: Path
) -> Parked:
    params = {"world": str(world), **errand._asdict(), **settings}
    run = run_graph(
        "park", params, duration=TIME_LIMIT, seed=seed, out=out, keep=["base.command"], check=False
    )
    summary = json.loads((out / "summary.json").read_text())
    gears = np.sign([command.speed for command in run.sent("base.command") if command.speed])
    return Parked(
        math.dist(summary["pose"][:2], errand.goal[:2]),
        abs(wrap_angle(summary["pose"][2] - errand.goal.heading)),
        summary["collisions"],
        int(np.count_nonzero(np.diff(gears))),
        summary["time"],
        run.reason if run.status else "out of time" * (summary["time"] > TIME_LIMIT - 1),
    )


def parse_options(usage: str, seeds: int) -> tuple[argparse.Namespace, dict[str, str]]:
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("worlds", nargs="+", type=Path, help="ROS maps, or built-in worlds")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(seeds))
    if "--obstacles" in usage:
        parser.add_argument("--obstacles", action="store_true", help="unmapped discs in the way")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    options = parser.parse_args()
    return options, dict(setting.split("=", 1) for setting in options.set)


def main() -> None:
    options, settings = parse_options(__doc__, seeds=10)
    for world in options.worlds:
        errands, outcomes = errands_in(world), []
        for seed in options.seeds:
            with tempfile.TemporaryDirectory() as scratch:
                out = options.out / f"{world.stem}-{seed}" if options.out else Path(scratch)
                parked = park(world, errands.draw(seed, options.obstacles), seed, settings, out)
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
