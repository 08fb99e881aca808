import math

import numpy as np
import pytest

from flow_components.formats.movingai import read_grid, read_scenarios
from flow_components.planning import DStarLite, astar


def assert_drivable(costs, path, start, goal):
    assert (tuple(path.cells[0]), tuple(path.cells[-1])) == (start, goal)
    assert (np.abs(np.diff(path.cells, axis=0)).max(axis=1) == 1).all()
    before, after = path.cells[:-1].T, path.cells[1:].T
    assert np.isfinite([costs[before[0], after[1]], costs[after[0], before[1]]]).all()


def test_a_wall_across_the_way_adds_the_detour_and_its_removal_takes_it_off():
    costs = np.ones((5, 7))
    search = DStarLite(costs, (2, 6))
    assert search.path_from((2, 0)).cost == 6
    costs[1:, 3] = np.inf
    search.update(costs)
    assert search.path_from((2, 0)).cost == pytest.approx(2 + 4 * math.sqrt(2))
    costs[0, 3] = np.inf
    search.update(costs)
    assert search.path_from((2, 0)) is None
    search.update(np.ones((5, 7)))
    assert search.path_from((2, 0)).cost == 6


@pytest.mark.parametrize("prices", [[1, 1, 1, np.inf], [1, 1, 1.3, 2.7, 105, np.inf]])
@pytest.mark.parametrize("seed", range(6))
def test_it_costs_what_astar_costs_while_the_robot_moves_and_cells_change(seed, prices):
    rng = np.random.default_rng(seed)
    costs = rng.choice(prices, (24, 31))
    start, goal = (2, 3), (20, 27)
    search, found = DStarLite(costs, goal), 0
    for _ in range(80):
        costs[rng.integers(24, size=9), rng.integers(31, size=9)] = rng.choice(prices, 9)
        costs[goal] = rng.choice([1, 1, 1, 1, 2, np.inf])
        search.update(costs)
        path, fresh = search.path_from(start), astar(costs, start, goal)
        assert (path is None) == (fresh is None)
        if path is not None:
            found += 1
            assert path.cost == pytest.approx(fresh.cost, rel=1e-6)
            assert_drivable(costs, path, start, goal)
        if path is None or len(path.cells) < 4:
            start = (int(rng.integers(24)), int(rng.integers(31)))
        else:
            start = tuple(path.cells[2].tolist())
    assert found > 10


@pytest.mark.parametrize("seed", range(4))
def test_it_costs_what_astar_costs_while_blocks_land_on_its_path_and_are_lifted(seed):
    rng = np.random.default_rng(seed)
    floor = rng.choice([1, 1.5, 4], (6, 7)).repeat(10, axis=0).repeat(10, axis=1)
    costs, start, goal = floor.copy(), (0, 0), (59, 69)
    search = DStarLite(costs, goal)
    while (path := search.path_from(start)) and len(path.cells) > 20:
        assert path.cost == pytest.approx(astar(costs, start, goal).cost, rel=1e-6)
        assert_drivable(costs, path, start, goal)
        start, (row, column) = tuple(path.cells[2].tolist()), rng.choice(path.cells[8:-8])
        costs = floor.copy() if rng.random() < 0.3 else costs
        costs[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] *= rng.choice([3, np.inf])
        search.update(costs)
    assert (path is None) == (astar(costs, start, goal) is None)


def test_a_change_near_the_robot_expands_few_cells_and_no_change_expands_none():
    costs = np.ones((100, 100))
    costs[:80, 30] = costs[20:, 60] = np.inf
    search = DStarLite(costs, (50, 95))
    path, first = search.path_from((5, 5)), search.expanded
    search.path_from(tuple(path.cells[3]))
    assert search.expanded == 0
    row, column = path.cells[9]
    costs[row, column - 2 : column + 3] = np.inf
    search.update(costs)
    search.path_from(tuple(path.cells[3]))
    assert 0 < search.expanded < first / 10


def test_it_finds_the_published_lengths(data):
    passable = read_grid(data / "movingai/arena.map")
    for scenario in read_scenarios(data / "movingai/arena.map.scen", passable.shape):
        path = DStarLite(np.where(passable, 1, np.inf), scenario.goal).path_from(scenario.start)
        assert path.cost == pytest.approx(scenario.optimal, abs=1e-3)


def test_the_goal_itself_and_places_off_the_grid():
    search = DStarLite(np.ones((3, 3)), (1, 1))
    assert search.path_from((1, 1)).cells.tolist() == [[1, 1]]
    assert search.path_from((-1, 0)) is None
    with pytest.raises(ValueError, match="off the grid"):
        DStarLite(np.ones((3, 3)), (3, 0))
    with pytest.raises(ValueError, match="shape"):
        search.update(np.ones((3, 4)))
    with pytest.raises(ValueError, match="from 1 to infinity"):
        search.update(np.full((3, 3), np.nan))


def test_costs_too_large_to_add_exactly_are_refused():
    with pytest.raises(ValueError, match="exactly"):
        DStarLite([[1, 1e30, 1, 1, 1]], (0, 0)).path_from((0, 4))
