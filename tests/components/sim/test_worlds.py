import numpy as np
import pytest

from flow_components.formats import read_map, write_map
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.sim.built_in_worlds import BUILT_IN
from flow_components.sim.scene import Scene
from flow_components.sim.simulator import Simulator
from flow_components.sim.world_map import WorldMap


@pytest.fixture
def hall(tmp_path):
    """Free from (0, 0) to (6, 4), then a metre of unknown, and a wall in the corner."""
    cells = np.zeros((80, 140), np.int8)
    cells[:, 120:], cells[:4, :4] = -1, 100
    write_map(tmp_path / "hall.yaml", OccupancyGrid(stamp=0, cells=cells, resolution=0.05))
    return tmp_path / "hall.yaml"


def errand(flow_harness, world):
    told = flow_harness(WorldMap, world=world)
    grid, start, goal = (told.sent(port)[0] for port in ("map", "initial_pose", "goal"))
    robot = flow_harness(Simulator, world=world)
    robot.advance(0.02)
    assert robot.sent("truth")[0].pose == start.pose
    x, y, _ = grid.origin.between(goal.pose)
    floor = Scene(grid).reachable_floor(start.pose, 0.3)
    assert floor[int(y / grid.resolution), int(x / grid.resolution)]
    assert Scene(grid).nearest(goal.pose, 1.0)[0] >= 0.3
    assert np.hypot(*start.pose.between(goal.pose)[:2]) > 2
    return floor, grid


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_wide_way_leads_all_over_each_built_in_world(flow_harness, name):
    floor, grid = errand(flow_harness, name)
    assert floor.sum() > 0.98 * (grid.cells == 0).sum()


def test_a_start_and_a_goal_are_found_in_a_rotated_map(flow_harness, hall):
    cells = read_map(hall).cells
    write_map(hall, OccupancyGrid(stamp=0, cells=cells, resolution=0.05, origin=Pose2(9, -4, 2)))
    errand(flow_harness, hall)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["intel", "aces", "willow/*", "building_31/*", "nav2_depot/depot"])
def test_a_start_and_a_goal_are_found_in_real_maps(flow_harness, data, name):
    errand(flow_harness, next(data.glob(f"maps/{name}.yaml")))
