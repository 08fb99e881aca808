"""The STRIPS planner, beside a replanning rate and beside pyperplan (in the `test` extra)."""

import importlib.util
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench import pddl_problems as problems
from bench.table import Row
from bench.timing import mean_time, timed
from flow_components.formats.pddl import read_pddl
from flow_components.missions.search import find_plan, solve
from flow_components.ready_graphs import FOLDER

REPLANNING_PERIOD = 1.0  # seconds, as for paths: no step of `fetch` takes less
ROUNDS = 20


def measure() -> Iterator[Row]:
    errands = read_pddl(FOLDER / "missions/fetch.pddl", FOLDER / "missions/errands.pddl")
    solve(errands)  # so that compiling is not counted
    seconds = mean_time(lambda: solve(errands), ROUNDS)
    ratio = f"{REPLANNING_PERIOD / seconds:.0f} times faster"
    yield Row("Planning the errands of `fetch`", f"{seconds * 1e3:.1f} ms", "1 Hz", ratio)

    rng = np.random.default_rng(0)
    for count in (8, 12):
        towers = problems.random_towers(count, rng), problems.random_towers(count, rng)
        problem = problems.blocks_problem(*towers)
        yield _solve(f"{count} blocks", problems.BLOCKS, problem, with_peer=count < 10)
    for count in (6, 42):
        problem = problems.gripper_problem(count)
        yield _solve(f"gripper with {count} balls", problems.GRIPPER, problem, with_peer=count < 10)


def _solve(name: str, domain: str, problem: str, with_peer: bool) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        files = problems.write_files(Path(folder), domain, problem)
        ours, steps = timed(lambda: len(find_plan(*files)))
        row = Row(f"A shortest plan for {name}", f"{ours * 1e3:.0f} ms, {steps} steps", "", "")
        if not (with_peer and importlib.util.find_spec("pyperplan")):
            return row
        peer, peer_steps = timed(lambda: problems.peer_plan_length(*files))
    baseline = f"{peer * 1e3:.0f} ms, {peer_steps} steps, pyperplan"
    return row._replace(baseline=baseline, ratio=f"{peer / ours:.0f} times faster")
