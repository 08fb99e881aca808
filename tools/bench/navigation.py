"""The speed of `navigate` and of A*, the best of three, and a fast loop beside them."""

import functools
import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import trio

import flow
from bench.errands import Errands
from bench.navigation_trials import PAIRS, describe, drive
from bench.public_data import (
    BUILDING_31_MAP,
    INTEL_MAP,
    WILLOW_MAP,
    find_data,
    longest_scenarios,
    require_data,
)
from bench.sweeps import chosen_parts
from bench.table import Row, print_table
from bench.timing import wall_time
from flow.testing import run_graph
from flow_components.planning import astar
from flow_components.ready_graphs import FOLDER

MAPS = (INTEL_MAP, WILLOW_MAP, BUILDING_31_MAP)
NODES = Path(__file__).with_name("navigation_nodes.py")
PERIOD = 0.005
LOOP_SECONDS = 20.0
ROUNDS = 3
LOAD = f"""
  loop: {{use: '{NODES}:FastLoop', host: robot, params: {{period: {PERIOD}}}}}
  busy_planner:
    use: GridPlanner
    host: laptop
    thread: true
    inputs: {{map: mission.map, pose: localizer.pose}}
  caller:
    use: '{NODES}:RestlessCaller'
    host: laptop
    inputs: {{goal: mission.goal, plan: busy_planner.plan}}
"""


def long_errand(data: Path | None) -> dict[str, object]:
    if data is None:
        return {"world": "maze"}
    world = data / INTEL_MAP
    return {"world": str(world), **Errands(world).draw(1, with_obstacles=True)._asdict()}


def best_time(work: Callable[[], object]) -> float:
    work()  # so that imports and compiling are not counted
    return min(wall_time(work) for _ in range(ROUNDS))


def speed(data: Path | None) -> Iterator[Row]:
    params, durations = long_errand(data), []

    def navigate() -> None:
        with tempfile.TemporaryDirectory() as folder:
            durations.append(run_graph("navigate", params, out=folder, keep=()).seconds)

    seconds = best_time(navigate)
    work = f"`navigate --fast` in {Path(str(params['world'])).stem}, recorded, without imports"
    ratio = f"{durations[-1] / seconds:.0f} times faster"
    yield Row(work, f"{seconds:.2f} s", f"{durations[-1]:.0f} s, real time", ratio)


def search(data: Path | None) -> Iterator[Row]:
    if data is None:
        return
    passable, longest = longest_scenarios(data, 50)
    costs = np.where(passable, 1, np.inf).astype(np.float32)

    def milliseconds(solve: Callable[..., object]) -> float:
        return best_time(lambda: [solve(costs, s.start, s.goal) for s in longest]) / 50 * 1e3

    work, ours = "A* on the 50 longest scenarios of 64room_000", milliseconds(astar)
    try:
        import pyastar2d
    except ImportError:
        yield Row(work, f"{ours:.1f} ms", "pyastar2d is not installed", "")
        return
    peer = milliseconds(functools.partial(pyastar2d.astar_path, allow_diagonal=True))
    yield Row(
        work, f"{ours:.1f} ms", f"{peer:.1f} ms, pyastar2d", f"{peer / ours:.2f} times faster"
    )


async def idle_loop() -> list[float]:
    late = []
    for _ in range(round(LOOP_SECONDS / PERIOD)):
        due = (trio.current_time() // PERIOD + 1) * PERIOD
        await trio.sleep_until(due)
        late.append(trio.current_time() - due)
    return late


def lateness(data: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        graph, out = Path(folder, "loaded.yaml"), Path(folder, "run")
        graph.write_text((FOLDER / "navigate.yaml").read_text() + LOAD)
        params = long_errand(data) | {"tree": str(FOLDER / "trees/navigate.xml")}
        run = functools.partial(
            flow.run_graph_async, graph, params, out=out, duration=LOOP_SECONDS + 1
        )
        result = trio.run(run)
        assert not result.status, result.reason
        ours = np.percentile(json.loads((out / "lateness.json").read_text()), 99) * 1e3
    idle = np.percentile(trio.run(idle_loop), 99) * 1e3
    yield Row(
        "Lateness of a 200 Hz loop in `navigate`, 99th percentile, with two more searches a second",
        f"{ours:.2f} ms",
        f"{idle:.2f} ms, an idle trio loop",
        f"{ours / idle:.1f} times as late",
    )


def errands(data: Path) -> Iterator[Row]:
    for world in (data / name for name in MAPS):
        source = Errands(world)
        for blocked in (False, True):
            outcomes = [drive(world, source.draw(seed, blocked), seed) for seed in range(PAIRS)]
            work = f"Errands in {world.stem}" + ", with unmapped obstacles" * blocked
            yield Row(work, describe(outcomes), "95% within 0.25 m, and no collision", "")


def measure() -> Iterator[Row]:
    data = find_data()
    for part in (speed, search, lateness):
        yield from part(data)


if __name__ == "__main__":
    print_table(errands(require_data()) if chosen_parts(__doc__, ["errands"]) else measure())
