"""Seeded walkers, each aimed at the robot, with tracking and without, judged by ground truth.

python -m bench.crossing_trials [--seeds 0 1 2] [--angles 45 135] [--set KEY=VALUE]
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.errands import ARRIVED
from bench.sweeps import add_seeds, add_settings, parser_for, run_trial

SEEDS = 20
ANGLES = (45.0, 135.0)  # degrees between the robot's way and the walker's; 180 is head-on
SPEEDS = (0.4, 1.4)  # metres a second; the robot does 0.5
FLOOR = np.array([[1.0, 0.8], [9.0, 7.2]])  # the part of the hall in which walkers stay
GOAL = (9.0, 4.0)
LIMIT = 45.0  # seconds; a walker that has run into the robot may pin it for good
ROBOT_RADIUS = 0.15
TRUTH = "robot.hardware.truth"


class Outcome(NamedTuple):
    collisions: int
    has_arrived: bool
    seconds: float
    way: NDArray[np.float64]
    """Rows of the time and the robot's true x and y."""


def drive(walkers: list[dict[str, Any]], seed: int, settings: Mapping[str, object]) -> Outcome:
    params = {"obstacles": walkers, **settings}
    trial = run_trial("crossing", params, seed, time_limit=LIMIT, keep=[TRUTH])
    run, summary = trial.run, trial.summary
    way = np.array([(truth.stamp, *truth.pose[:2]) for truth in run.sent(TRUTH)])
    way[:, 0] -= way[0, 0]
    has_arrived = not run.status and math.dist(summary["pose"][:2], GOAL) < ARRIVED
    return Outcome(summary["collisions"], has_arrived, summary["time"], way)


def aim_walker(
    way: NDArray[np.float64], seed: int, angles: tuple[float, float] = ANGLES
) -> dict[str, Any]:
    """One who meets an undisturbed robot centre to centre, and walks on to and fro."""
    rng = np.random.default_rng(seed)
    time, *meeting = way[int(rng.uniform(0.35, 0.65) * len(way))]
    angle = math.radians(rng.uniform(*angles)) * rng.choice([-1, 1])
    speed, ahead = rng.uniform(*SPEEDS), np.array([math.cos(angle), math.sin(angle)])
    to_edges = np.sort((FLOOR - meeting) / ahead, axis=0)
    before, after = min(-to_edges[0].max(), speed * time), to_edges[1].min()
    x, y = (meeting - before * ahead).tolist()
    return {
        "x": x,
        "y": y,
        "via": [(meeting + after * ahead).tolist()],
        "speed": speed,
        "radius": rng.uniform(0.2, 0.3),
        "appears": max(float(time - before / speed), 0.0),
    }


def least_gap(way: NDArray[np.float64], walker: dict[str, Any]) -> float:
    """Between the two bodies, provided that nothing held the walker up."""
    way = way[way[:, 0] >= walker["appears"]]
    first = np.array([walker["x"], walker["y"]])
    leg = walker["via"][0] - first
    legs = (way[:, 0] - walker["appears"]) * walker["speed"] / math.hypot(*leg)
    places = first + (1 - np.abs(legs % 2 - 1))[:, None] * leg
    return float(np.hypot(*(places - way[:, 1:]).T).min() - walker["radius"] - ROBOT_RADIUS)


def main() -> None:
    parser = parser_for(__doc__)
    add_seeds(parser, range(SEEDS))
    parser.add_argument("--angles", nargs=2, type=float, default=ANGLES, help="180 is head-on")
    parser.add_argument("--maps", nargs="+", default=["ObstacleTracker", "LocalMap"])
    add_settings(parser)
    options = parser.parse_args()
    settings = dict(options.set)
    alone = drive([], 0, settings)
    print(f"with no walker: {alone.seconds:.1f} s")
    for local_map in options.maps:
        outcomes, gaps = [], []
        for seed in options.seeds:
            walker = aim_walker(alone.way, seed, options.angles)
            outcomes.append(outcome := drive([walker], seed, settings | {"local_map": local_map}))
            gaps.append(0.0 if outcome.collisions else least_gap(outcome.way, walker))
            print(
                f"{local_map} {seed}: walker at {walker['speed']:.2f} m/s, gap {gaps[-1]:.2f} m, "
                f"{outcome.seconds:.1f} s{'' if outcome.has_arrived else ', did not arrive'}",
                flush=True,
            )
        print(
            f"{local_map}: collides in {sum(each.collisions > 0 for each in outcomes)} and arrives "
            f"in {sum(each.has_arrived for each in outcomes)} of {len(outcomes)}; least gap "
            f"{min(gaps):.2f} m; mean {np.mean([each.seconds for each in outcomes]):.1f} s"
        )


if __name__ == "__main__":
    main()
