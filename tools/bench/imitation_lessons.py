"""Make the model that `imitate` comes with, from lessons in cluttered built-in worlds.

python -m bench.imitation_lessons graphs/models/wall_follower.onnx

The teacher drives first. Then the network drives, and learns what the teacher would have done.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from bench.processes import FLOW
from bench.sweeps import parser_for
from flow.testing import run_graph
from flow_components.learning.scan_sectors import SIGHT
from flow_components.sim.built_in_worlds import BUILT_IN

WORLDS = ("office", "maze", "hall")
ROUNDS, LESSONS, SECONDS = 3, 12, 40.0
CLUTTER = 60  # discs, at most


def lesson(world: str, rng: np.random.Generator) -> dict[str, object]:
    """A start anywhere, with discs that make the walls ragged."""
    grid = BUILT_IN[world]().grid
    room = np.asarray(ndimage.distance_transform_edt(grid.cells == 0)) * grid.resolution
    start = rng.choice(np.argwhere(room > 0.3))[::-1] * grid.resolution
    is_beside_wall = (room > 0) & (room < (0.1 if world == "maze" else 0.5))
    places = rng.choice(np.argwhere(is_beside_wall), rng.integers(CLUTTER))[:, ::-1]
    discs = np.column_stack([places * grid.resolution, rng.uniform(0.03, 0.2, len(places))])
    return {
        "world": world,
        "start": [*start.tolist(), rng.uniform(-3, 3)],
        "obstacles": discs[np.hypot(*(discs[:, :2] - start).T) > 0.5].tolist(),
        "duration": SECONDS,
        "teacher.sight": SIGHT,  # what a teacher does for reasons out of sight cannot be learned
    }


def make_model(model: Path) -> None:
    rng, runs = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for round_number in range(ROUNDS):
            driver = {"model": str(model)} if round_number else {"driver": "teacher"}
            for number in range(LESSONS):
                runs.append(out := Path(folder, f"{round_number}-{number}"))
                params = lesson(WORLDS[number % len(WORLDS)], rng) | driver
                run_graph("imitate", params, seed=len(runs), out=out, keep=())
            options = ["--target", "teacher.command", "--epochs", "100", "--out", str(model)]
            train = [*FLOW, "train", *map(str, runs), *options]
            subprocess.run(train, check=True)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("model", type=Path, help="the file to write")
    make_model(parser.parse_args().model.resolve())
