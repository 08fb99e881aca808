import math

import numpy as np
import pytest

from flow.testing import assert_replays, run_graph
from flow_components.formats import read_map
from flow_components.geometry import Pose2
from flow_components.mapping import LogOddsMap
from flow_components.mapping.octree import Quadtree
from flow_components.messages import OccupancyGrid, Range, Scan
from support.carmen_logs import flaser


def cell_centres(grid):
    rows, columns = np.indices(grid.cells.shape).reshape(2, -1)
    return grid.origin.apply((np.column_stack([columns, rows]) + 0.5) * grid.resolution)


def test_a_quadtree_holds_a_grid_exactly_and_an_open_hall_in_one_leaf():
    cells = np.zeros((67, 101), np.int8)
    cells[:, 64:] = np.random.default_rng(0).choice([-1, 0, 100], (67, 37))
    grid = OccupancyGrid(stamp=0.0, cells=cells, resolution=0.5)
    tree = Quadtree.from_grid(grid)
    chances = tree.chances(cell_centres(grid)).reshape(cells.shape)
    np.testing.assert_array_equal(np.where(np.isnan(chances), -1, 100 * (chances > 0.5)), cells)
    centres, sides, _ = tree.leaves()
    assert centres[sides == 32].tolist() == [[16, 16]]
    assert (sides**2).sum() == 0.25 * (cells >= 0).sum()


def test_a_quadtree_draws_scans_as_the_grid_does():
    model = {"hit": 0.7, "miss": 0.4, "max_range": 4.0, "no_return_range": 2.0}
    rng, tree, flat = np.random.default_rng(0), Quadtree(0.1, **model), LogOddsMap(0.1, **model)
    for _ in range(4):
        ranges = np.float32([*rng.uniform(0, 5, 200), np.inf, np.nan])
        scan = Scan(
            stamp=0.0, ranges=ranges, angle_min=-3, angle_step=0.03, range_min=0.3, mount=Pose2(0.2)
        )
        base = Pose2(*rng.uniform(-1, 1, 3))
        tree.add_scan(base, scan)
        flat.add_scan(base, scan)
    grid = flat.grid()
    percent = np.nan_to_num(100 * tree.chances(cell_centres(grid)), nan=-1)
    np.testing.assert_allclose(percent, grid.cells.ravel(), atol=0.6)


@pytest.mark.parametrize("range_max", [math.inf, 2.02])
def test_a_sonar_clears_its_cone_and_marks_the_arc(range_max):
    tree = Quadtree(0.05)
    tree.add_range(Pose2(), Range(stamp=0.0, metres=2.02, field_of_view=0.6, range_max=range_max))
    places = [(r * math.cos(a), r * math.sin(a)) for r, a in ((1, 0.2), (2.02, -0.2), (1, 0.5))]
    np.testing.assert_allclose(tree.chances(places), [0.4, 0.7, np.nan], rtol=1e-6)


def test_the_map_graph_swaps_in_the_quadtree_and_replays(tmp_path):
    (tmp_path / "a.clf").write_text("".join(flaser(i, [2.02] * 181) for i in range(1, 6)))
    run = run_graph(
        "map", {"log": tmp_path / "a.clf", "method": "QuadtreeMapper"}, out=tmp_path / "run"
    )
    grid = read_map(tmp_path / "run/map.yaml")
    radii = np.linalg.norm(cell_centres(grid), axis=1)
    assert radii[grid.cells.ravel() == 100] == pytest.approx(2.02, abs=0.036)
    assert (grid.cells == 0).sum() * 0.05**2 == pytest.approx(math.pi * 2.02**2 / 2, rel=0.05)
    assert assert_replays(run).verdict == "identical"
