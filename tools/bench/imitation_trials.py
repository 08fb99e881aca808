"""How well a learned controller follows walls, beside its teacher, judged by ground truth.

python -m bench.imitation_trials [--model FILE.onnx] [--worlds office maze] [--seeds 1 2]
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bench.sweeps import add_seeds, parser_for, run_trial
from flow_components.sim.worlds import load_world, solid_cells

DISTANCE, BAND = 0.3, 0.1  # metres from the wall that the teacher keeps, and the error allowed
SECONDS = 120.0


class Outcome(NamedTuple):
    beside_wall: float
    """The share of the time, from when it first gets there, with the wall on its right."""
    ground: float
    """Metres driven over floor that it had not been near before, which circling does not add to."""
    collisions: int


def follow(graph: str, world: str, seed: int, seconds: float, **params: object) -> Outcome:
    params |= {"world": world, "duration": seconds}
    trial = run_trial(graph, params, seed, keep=["hardware.truth"], check=True)
    collisions = trial.summary["collisions"]
    poses = np.array([truth.pose for truth in trial.run.sent("hardware.truth")])
    places, headings = poses[:, :2], poses[:, 2]
    grid = load_world(Path(world), Path.read_bytes, print).grid
    walls = grid.origin.apply((np.argwhere(solid_cells(grid))[:, ::-1] + 0.5) * grid.resolution)
    to_wall = walls[KDTree(walls).query(places)[1]] - places
    is_near = np.abs(np.hypot(*to_wall.T) - grid.resolution / 2 - DISTANCE) <= BAND
    is_beside = is_near & (np.sin(np.arctan2(to_wall[:, 1], to_wall[:, 0]) - headings) < 0)
    steps = np.hypot(*np.diff(places, axis=0, prepend=places[:1]).T)
    driven = steps.cumsum()
    first_near = [min(near) for near in KDTree(places).query_ball_point(places, BAND)]
    ground = steps[driven - driven[first_near] < 3 * BAND].sum()
    return Outcome(float(is_beside[is_beside.argmax() :].mean()), float(ground), collisions)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--model", help="by default, the one that `imitate` comes with")
    parser.add_argument("--worlds", nargs="+", default=["office", "maze", "hall", "trap"])
    add_seeds(parser, [11, 12, 13])
    options = parser.parse_args()
    model = {"model": options.model} if options.model else {}
    for world in options.worlds:
        trials = [("wander", options.seeds[0], {}), *(("imitate", s, model) for s in options.seeds)]
        for graph, seed, params in trials:
            outcome = follow(graph, world, seed, SECONDS, **params)
            print(
                f"{Path(world).stem} {graph} {seed}: beside the wall {outcome.beside_wall:.0%} of "
                f"the time, {outcome.ground:.1f} m of new ground, {outcome.collisions} collisions",
                flush=True,
            )


if __name__ == "__main__":
    main()
