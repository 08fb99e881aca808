"""Reflexes and the state machine, from random starts: `python -m bench.reactive_trials [SEEDS]`."""

from math import pi

import numpy as np

from bench.sweeps import parser_for, run_trial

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
    settings = {**params, "start": start, "duration": DURATION}
    trial = run_trial(graph, settings, seed, check=True)
    return trial.reports["trial"]["time"], trial.summary["collisions"]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=10, help="how many")
    seeds = range(parser.parse_args().seeds)
    for title, case in CASES.items():
        times, collisions = zip(*(attempt(*case, seed) for seed in seeds), strict=True)
        arrivals = [seconds for seconds in times if seconds is not None]
        span = f", in {min(arrivals):.0f} to {max(arrivals):.0f} s" if arrivals else ""
        print(
            f"{title}: {len(arrivals)} of {len(seeds)} arrive{span}; {sum(collisions)} collisions",
            flush=True,
        )


if __name__ == "__main__":
    main()
