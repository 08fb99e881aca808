import math

import numpy as np
import pytest

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning import CostMap, NoRouteError, plan_route

LEFT, RIGHT = Pose2(1, 1), Pose2(5, 1, 2.0)


def two_rooms(doors=((2.6, 3.4),), resolution=0.05, **fields):
    """6 by 4 m, with a wall from x = 3 to 3.2, and doors between pairs of y."""
    cells = np.zeros((round(4 / resolution), round(6 / resolution)), np.int8)
    cells[:, round(3 / resolution) : round(3.2 / resolution)] = 100
    for low, high in doors:
        cells[round(low / resolution) : round(high / resolution)] = 0
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=resolution, **fields)


def distances_to_walls(grid, points):
    centres = (np.argwhere(grid.cells != 0)[:, ::-1] + 0.5) * grid.resolution
    points = grid.origin.inverse().apply(points)
    gaps = np.maximum(np.abs(points[:, None] - centres) - grid.resolution / 2, 0)
    to_edges = np.minimum(points, np.array(grid.cells.shape[::-1]) * grid.resolution - points)
    return np.minimum(np.hypot(gaps[..., 0], gaps[..., 1]).min(axis=1), to_edges.min(axis=1))


def clutter(seed):
    cells = np.where(np.random.default_rng(seed).random((80, 120)) < 0.005, 100, 0).astype(np.int8)
    cells[12:28, 12:28] = cells[12:28, 92:108] = 0
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05)


def length_of(path):
    return np.hypot(*np.diff(path[:, :2], axis=0).T).sum()


@pytest.mark.parametrize("sizes", [(0.0,), (math.nan,), (0.15, -0.2)])
def test_a_robot_with_no_size_is_refused(sizes):
    with pytest.raises(ValueError, match="radius must be positive"):
        CostMap(two_rooms(), *sizes)


def test_clearance_is_the_distance_to_the_nearest_wall_and_sets_the_cost():
    grid = clutter(0)
    cost_map = CostMap(grid, radius=0.15, margin=0.04, comfort=0.5)
    centres = cost_map.to_map(np.argwhere(np.ones_like(cost_map.costs)) + 0.5)
    expected = np.clip(distances_to_walls(grid, centres), 0, 0.65)
    np.testing.assert_allclose(cost_map.clearance.ravel(), expected, atol=1e-6)
    costs = cost_map.costs.ravel()
    assert np.array_equal(np.isinf(costs), expected < 0.19)
    in_order = costs[np.argsort(expected)]
    assert (in_order[1:] <= in_order[:-1]).all()
    assert in_order[-1] == 1


@pytest.mark.parametrize("seed", range(8))
def test_a_smoothed_path_keeps_the_body_clear_between_its_points_too(seed):
    grid = clutter(seed)
    path = plan_route(CostMap(grid, 0.15), LEFT, RIGHT)
    between = np.concatenate(np.linspace(path[:-1, :2], path[1:, :2], 6))
    assert distances_to_walls(grid, between).min() > 0.15
    assert tuple(path[0, :2]) == LEFT[:2]
    assert tuple(path[-1]) == RIGHT


def test_in_the_open_the_path_is_straight_and_no_staircase():
    path = plan_route(CostMap(two_rooms([(0, 4)]), 0.15), Pose2(1.025, 1.025), Pose2(5.025, 2.625))
    assert length_of(path) == pytest.approx(math.hypot(4, 1.6), rel=1e-3)


@pytest.mark.parametrize("resolution", [0.01, 0.05, 0.1, 0.2])
@pytest.mark.parametrize("origin", [Pose2(), Pose2(-7, 3, 2.2)])
def test_a_door_is_taken_near_its_middle_at_any_resolution_and_rotation(resolution, origin):
    grid = two_rooms([(2.6, 3.2)], resolution, origin=origin)
    path = plan_route(CostMap(grid, 0.15), origin.compose(LEFT), origin.compose(RIGHT))
    x, y = origin.inverse().apply(path[:, :2]).T
    assert np.interp(3.1, x, y) == pytest.approx(2.9, abs=0.05)


def test_a_wide_door_is_worth_a_detour_from_a_squeeze():
    path = plan_route(CostMap(two_rooms([(0.8, 1.25), (2.6, 3.4)]), 0.1875, 0.035), LEFT, RIGHT)
    assert path[:, 1].max() > 2.6


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        (Pose2(3.1, 1), r"goal \(3.10, 1.00\) is in a wall"),
        (Pose2(7, 1), "off the map"),
        (Pose2(1, -1e300), "off the map"),
        (Pose2(math.nan, 1), "not finite"),
        (Pose2(0.01, 0.01), "too near a wall"),
        (RIGHT, "out of reach: no way 0.38 m wide"),
    ],
)
def test_a_goal_that_cannot_be_reached_gets_its_reason(goal, reason):
    with pytest.raises(NoRouteError, match=reason):
        plan_route(CostMap(two_rooms([(2.6, 2.9)]), 0.15), LEFT, goal)


def test_a_robot_and_a_goal_beside_a_wall_stay_on_their_own_sides():
    path = plan_route(CostMap(two_rooms(), 0.15), Pose2(2.9, 1), Pose2(3.3, 1))
    assert path[:, 1].max() > 2.6
    assert 3.39 <= path[-1, 0] <= 3.45


def test_unknown_cells_are_walls_unless_they_are_allowed():
    grid = two_rooms()
    grid.cells[:, 80:] = -1
    with pytest.raises(NoRouteError, match="unmapped"):
        plan_route(CostMap(grid, 0.15), LEFT, RIGHT)
    assert tuple(plan_route(CostMap(grid, 0.15, allow_unknown=True), LEFT, RIGHT)[-1]) == RIGHT


@pytest.mark.parametrize("shape", [(0, 0), (5, 5)])
def test_a_map_with_no_floor_gives_a_reason(shape):
    grid = OccupancyGrid(stamp=0.0, cells=np.full(shape, -1, np.int8), resolution=1.0)
    with pytest.raises(NoRouteError, match="map"):
        plan_route(CostMap(grid, 0.15), LEFT, Pose2(2, 2))


def test_obstacles_change_one_plan_and_leave_the_cost_map_as_it_was():
    cost_map = CostMap(two_rooms([(0.6, 1.4), (2.6, 3.4)]), 0.15)
    assert plan_route(cost_map, LEFT, RIGHT, obstacles=np.array([[3.1, 1]]))[:, 1].max() > 2.6
    with pytest.raises(NoRouteError, match="cut off by obstacles"):
        plan_route(cost_map, LEFT, RIGHT, obstacles=np.array([[3.1, 1], [3.1, 3]]))
    with pytest.raises(NoRouteError, match="too near an obstacle"):
        plan_route(cost_map, LEFT, RIGHT, obstacles=np.array([[5.0, 1.0]]))
    assert plan_route(cost_map, LEFT, RIGHT)[:, 1].max() < 1.1


def test_an_empty_list_of_obstacles_changes_nothing():
    cost_map = CostMap(two_rooms(), radius=0.15)
    np.testing.assert_array_equal(cost_map.with_obstacles([]).costs, cost_map.costs)
