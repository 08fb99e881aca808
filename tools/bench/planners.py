"""The sampling, car and coverage planners, each beside the time that it has.

Without FLOW_DATA, only the built-in worlds are used. Times are CPU times.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from bench.errands import Errands
from bench.public_data import INTEL_MAP, find_data
from bench.table import Row
from bench.timing import timed
from flow_components.coverage.sweep import PASSES, Sweep
from flow_components.formats.movingai import read_grid, read_scenarios
from flow_components.geometry import Pose2
from flow_components.planning import CostMap, NoRouteError, plan_route, route
from flow_components.planning.car import car_route, plan_car_route
from flow_components.planning.sampling import Space, rrt_star
from flow_components.planning.sampling.floor import FloorSearch, Method
from flow_components.planning.sampling.sampling_planner import SamplingPlanner
from flow_components.sim.worlds import load_world

PERIOD = 1.0  # seconds between the behavior tree's requests for a plan
ERRANDS = 12
RADIUS, TURNING_RADIUS = 0.15, 0.39


def path_length(path: NDArray[np.float64]) -> float:
    """The length of the straight motions through (n, d) configurations."""
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def arena_ratios(data: Path, every: int = 1) -> list[float]:
    """The length of each of RRT*'s paths over the scenario's optimum on the grid."""
    free = read_grid(data / "movingai/arena.map")
    scenarios = read_scenarios(data / "movingai/arena.map.scen", free.shape)[::every]
    space = Space((0, 0), np.array(free.shape) - 1e-9, lambda at: free[*at.astype(int).T], 0.05)
    rng = np.random.default_rng(0)
    return [
        path_length(rrt_star(space, np.add(s.start, 0.5), np.add(s.goal, 0.5), rng)) / s.optimal
        for s in scenarios
    ]


def beside_period(work: str, times: list[float], asked: int) -> Row:
    mean = float(np.mean(times))
    measured = f"{mean * 1e3:.1f} ms; at most {max(times) * 1e3:.0f} ms; {len(times)} of {asked}"
    return Row(work, measured, f"a plan every {PERIOD:g} s", f"{PERIOD / mean:.0f} times the rate")


def errand_rows(world: Path) -> Iterator[Row]:
    costs = CostMap(load_world(world, Path.read_bytes, print).grid, RADIUS)
    errands = Errands(world)
    pairs = [errands.draw(seed, False)[:2] for seed in range(ERRANDS)]
    planners: dict[str, Callable[[CostMap, Pose2, Pose2], object]] = {"A*": plan_route}
    for method in get_args(Method):
        search = FloorSearch(method, SamplingPlanner.iterations, np.random.default_rng(0))
        planners[method] = partial(plan_route, search=partial(search.find, costs))
    planners["Hybrid A*"] = partial(plan_car_route, turning_radius=TURNING_RADIUS)
    for name, plan in planners.items():
        times = []
        for start, goal in pairs:
            with suppress(NoRouteError):
                times.append(timed(partial(plan, costs, start, goal))[0])
        yield beside_period(f"{name}, a whole search in {world.stem}", times, len(pairs))


def coverage_row(world: Path) -> Row:
    here = Errands(world).draw(0, False).start
    sweep = Sweep(load_world(world, Path.read_bytes, print).grid, here, RADIUS, 0.045, 0.03)
    times = []
    while sweep.passes_done < len(PASSES):
        began = time.process_time()
        if leg := sweep.next_leg(here, 12.0):
            sweep.visit(leg.points)
            sweep.finish(leg)
            here = Pose2(*leg.points[-1].tolist())
        times.append(time.process_time() - began)
    return beside_period(f"coverage, the next 12 m in {world.stem}", times, len(times))


def measure() -> Iterator[Row]:
    # Imported and compiled now, so that no plan is timed with that.
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401

    route.compile_kernels()
    car_route.compile_kernels()
    worlds = [Path("office"), Path("maze")]
    if data := find_data():
        worlds.append(data / INTEL_MAP)
        ratios = arena_ratios(data)
        yield Row(
            f"RRT*'s length in {len(ratios)} arena scenarios",
            f"{np.mean(ratios):.3f} on average",
            "1 for the grid's optimum",
            f"at most {max(ratios):.3f}",
        )
    for world in worlds:
        yield from errand_rows(world)
        yield coverage_row(world)
