import math

import numpy as np
import pytest
from scipy.sparse import csgraph, lil_array

from flow_components.planning import DStarLite, astar, dijkstra


def random_costs(seed, dearest):
    rng = np.random.default_rng(seed)
    costs = np.exp(rng.uniform(0, math.log(dearest), (17, 23))).astype(np.float32)
    costs[rng.random(costs.shape) < 0.25] = np.inf
    costs[8, 11] = 1
    return costs


def edges_of(costs):
    rows, columns = costs.shape
    edges = lil_array((costs.size, costs.size))
    for r, c in np.ndindex(rows, columns):
        for r2, c2 in ((r, c + 1), (r + 1, c - 1), (r + 1, c), (r + 1, c + 1)):
            if (
                r2 < rows
                and 0 <= c2 < columns
                and np.isfinite(costs[[r, r, r2, r2], [c, c2] * 2]).all()
            ):
                mean = (float(costs[r, c]) + float(costs[r2, c2])) / 2
                edges[r * columns + c, r2 * columns + c2] = mean * math.hypot(r2 - r, c2 - c)
    return (edges + edges.T).tocsr()


@pytest.mark.parametrize("dearest", [1, 1.05, 20, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_both_searches_agree_with_scipy(seed, dearest):
    costs = random_costs(seed, dearest)
    edges = edges_of(costs)
    expected = csgraph.dijkstra(edges, indices=8 * 23 + 11).reshape(costs.shape)
    np.testing.assert_allclose(dijkstra(costs, (8, 11)), expected)
    for goal in list(np.ndindex(costs.shape))[::7]:
        for guided in (True, False):
            path = astar(costs, (8, 11), goal, guided=guided)
            assert (path.cost if path else math.inf) == pytest.approx(expected[goal])
        if path and len(path.cells) > 1:
            nodes = path.cells @ [23, 1]
            assert edges[nodes[:-1], nodes[1:]].sum() == pytest.approx(expected[goal])


def test_no_path_slips_between_two_corners_or_leaves_the_grid():
    costs = [[1, math.inf], [math.inf, 1]]
    assert astar(costs, (0, 0), (1, 1)) is None
    assert astar(costs, (0, 0), (-1, -1)) is None
    assert astar(costs, (2, 0), (0, 0)) is None
    assert astar(costs, (0, 0), (0, 0)).cost == 0


@pytest.mark.parametrize("costs", [[[0.5, 1]], [[math.nan, 1]], [1, 1], [[]]])
def test_costs_that_would_mislead_the_search_are_refused(costs):
    with pytest.raises(ValueError, match="from 1 to infinity"):
        astar(costs, (0, 0), (0, 1))


def test_a_cell_may_be_a_list_or_a_row_of_an_earlier_path():
    costs = np.ones((3, 6))
    second = astar(costs, [1, 0], [1, 5]).cells[1]
    assert astar(costs, second, (1, 5)).cost == 4
    assert dijkstra(costs, second)[1, 5] == 4
    assert DStarLite(costs, [1, 5]).path_from(second).cost == 4
