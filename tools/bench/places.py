"""Markov, beam and place localizers beside their sensors' rates; graph planners beside A*.

Times are of the processor. Without FLOW_DATA, the planners work in the built-in maze.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.localization_trials import simulated_drive
from bench.places_trials import localizer, sonar_rounds
from bench.public_data import INTEL_MAP, WILLOW_MAP, find_data, longest_scenarios
from bench.table import Row
from bench.timing import timed
from flow_components.formats import read_map
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning import CostMap, DStarLite, astar, dijkstra
from flow_components.planning.grid_search import Cell, GridPath, SearchGrid
from flow_components.sim.built_in_worlds import maze, office
from flow_components.topology.place_mapping import PlaceMapping
from flow_components.topology.routes import TwoLevelSearch

SENSOR_PERIOD, REPLANNING_PERIOD = 0.1, 1.0
SCANS, ERRANDS = 600, 12


def beside_period(work: str, seconds: float, period: float) -> Row:
    ratio = f"{period / seconds:.0f} times faster"
    return Row(work, f"{seconds * 1e3:.2f} ms", f"{period * 1e3:.0f} ms, its period", ratio)


def estimators() -> Iterator[Row]:
    """At 0.1 m a reading, which is twice the simulated robot's top speed."""
    grid = office().grid
    drive = simulated_drive(grid, SCANS, seed=0)
    poses = [Pose2(*pose) for pose in drive.truth.tolist()]
    for name, sensor, readings in (
        ("MarkovLocalizer", "a scan", drive.scans),
        ("PlaceLocalizer", "a scan", drive.scans),
        ("BeamLocalizer", "a round of 8 sonars", sonar_rounds(grid, poses)),
    ):
        for _ in range(2):  # the first time compiles
            method = localizer(name, grid)
            times = [
                timed(partial(method.update, *s))[0] for s in zip(readings, poses, strict=True)
            ]
        work = f"{name}, {sensor} in the office; the global start took {times[0] * 1e3:.0f} ms"
        yield beside_period(work, float(np.mean(times)), SENSOR_PERIOD)
    mapping = PlaceMapping()
    times = [timed(partial(mapping.observe, *s))[0] for s in zip(drive.scans, poses, strict=True)]
    yield beside_period("PlaceMapper, a scan in the office", float(np.mean(times)), SENSOR_PERIOD)


def long_errands(grid: SearchGrid) -> list[tuple[Cell, Cell]]:
    """From roomy cells to ones in the farther half of what can be reached."""
    rng = np.random.default_rng(0)
    errands: list[tuple[Cell, Cell]] = []
    while len(errands) < ERRANDS:
        row, column = rng.choice(np.argwhere(grid.costs < 2)).tolist()
        totals = np.where(grid.costs < 2, dijkstra(grid, (row, column)), np.inf)
        if (is_reached := totals < np.inf).sum() > (grid.costs < 2).sum() / 2:
            far = np.argwhere(is_reached & (totals > np.median(totals[is_reached])))
            errands.append(((row, column), tuple(rng.choice(far).tolist())))
    return errands


def repairs(name: str, grid: SearchGrid, errands: list[tuple[Cell, Cell]]) -> Iterator[Row]:
    """The robot drives ten cells, and a square of 5 by 5 cells appears on its path."""
    DStarLite(grid, errands[0][1]).path_from(errands[0][0])
    for where, share in (("30 cells ahead", 0.0), ("halfway", 0.5)):
        firsts, ours, theirs = [], [], []
        for start, goal in errands:
            search = DStarLite(grid, goal)
            seconds, path = timed(partial(search.path_from, start))
            assert path is not None
            costs, here = grid.costs.copy(), tuple(path.cells[10].tolist())
            row, column = path.cells[max(40, int(share * len(path.cells)))]
            costs[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = np.inf
            changed = SearchGrid(costs)
            comparing, _ = timed(partial(search.update, changed))
            repairing, repaired = timed(partial(search.path_from, here))
            searching, fresh = timed(partial(astar, changed, here, goal))
            assert math.isclose(_cost(repaired), _cost(fresh), rel_tol=1e-6)
            firsts.append(seconds)
            ours.append(comparing + repairing)
            theirs.append(searching)
        yield Row(
            f"D* Lite in {name}, after an obstacle {where}; equal costs",
            f"{np.mean(ours) * 1e3:.2f} ms",
            f"{np.mean(theirs) * 1e3:.2f} ms, A* from scratch",
            f"{np.mean(theirs) / np.mean(ours):.1f} times as fast; "
            f"{np.median(np.divide(theirs, ours)):.1f} in the median; "
            f"faster in {np.less(ours, theirs).sum()} of {len(ours)}",
        )
    work = f"D* Lite's first search in {name}"
    yield beside_period(work, float(np.mean(firsts)), REPLANNING_PERIOD)


def _cost(path: GridPath | None) -> float:
    return math.inf if path is None else path.cost


def two_levels(name: str, cost_map: CostMap, errands: list[tuple[Cell, Cell]]) -> Iterator[Row]:
    TwoLevelSearch(CostMap(maze().grid, 0.15))
    laying, search = timed(lambda: TwoLevelSearch(cost_map))
    ours = [timed(partial(search, cost_map, *ends)) for ends in errands]
    theirs = [timed(partial(astar, cost_map.search, *ends)) for ends in errands]
    excess = [_cost(a) / _cost(b) - 1 for (_, a), (_, b) in zip(ours, theirs, strict=True)]
    seconds, baseline = (float(np.mean([each for each, _ in side])) for side in (ours, theirs))
    yield Row(
        f"A route of places and its path in {name}: {np.mean(excess):.1%} dearer, "
        f"at most {max(excess):.1%}; laying the places took {laying * 1e3:.0f} ms",
        f"{seconds * 1e3:.2f} ms",
        f"{baseline * 1e3:.2f} ms, A* on the whole grid",
        f"{baseline / seconds:.1f} times as fast; {REPLANNING_PERIOD / seconds:.0f} times its rate",
    )


def measure() -> Iterator[Row]:
    yield from estimators()
    maps: dict[str, OccupancyGrid] = {"the maze": maze().grid}
    if data := find_data():
        maps = {"Intel": read_map(data / INTEL_MAP), "Willow": read_map(data / WILLOW_MAP)}
        passable, longest = longest_scenarios(data, ERRANDS)
        rooms = SearchGrid(np.where(passable, 1, np.inf))
        yield from repairs("64room_000", rooms, [(s.start, s.goal) for s in longest])
    for name, grid in maps.items():
        cost_map = CostMap(grid, radius=0.15)
        errands = long_errands(cost_map.search)
        yield from repairs(name, cost_map.search, errands)
        yield from two_levels(name, cost_map, errands)
