import math

import numpy as np
import pytest

from flow.testing import Harness
from flow_components.actions import Clear, Destination
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning.grid_planner import GridPlanner
from support.echoes import look, seen


def floor(rows=80, columns=120, **fields):
    cells = np.zeros((rows, columns), np.int8)
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05, **fields)


def plan(node, x, y, via=()):
    return node.call("plan", Destination(stamp=node.now, pose=Pose2(x, y), via=via))


def test_the_planner_goes_round_what_it_has_seen_until_it_is_told_to_forget():
    planner = Harness(GridPlanner)
    planner.feed("map", floor())
    look(planner, Pose2(1, 2.02), 2.0, times=2)
    assert np.hypot(*(plan(planner, 5, 2.02).result.poses[:, :2] - [3, 2.02]).T).min() > 0.3
    planner.call("clear", Clear(stamp=planner.now))
    assert np.ptp(plan(planner, 5, 2.02).result.poses[:, 1]) < 0.02


def test_a_map_that_grows_replaces_the_old_one_and_keeps_the_seen_obstacles():
    planner = Harness(GridPlanner)
    planner.feed("map", floor())
    look(planner, Pose2(1, 2.02), 2.0, times=2)
    assert "off the map" in plan(planner, -2, 2).reason
    planner.feed("map", floor(120, 200, origin=Pose2(-4, -1)))
    assert plan(planner, -2, 2).state == "succeeded"
    np.testing.assert_allclose(seen(planner), [[3, 2.02]], atol=1e-4)


@pytest.mark.parametrize("search", ["astar", "dijkstra"])
def test_a_plan_waits_for_the_map_and_passes_each_place_on_the_way(search):
    planner = Harness(GridPlanner, search=search)
    call = plan(planner, 5, 1, via=(Pose2(3, 3),))
    look(planner, Pose2(1, 1), math.inf)
    assert call.state == "active"
    planner.feed("map", floor())
    assert [3, 3] in call.result.poses[:, :2].tolist()


def test_a_plan_with_no_pose_fails_and_says_so():
    planner = Harness(GridPlanner)
    planner.feed("map", floor())
    call = plan(planner, 5, 1)
    planner.advance(11)
    assert call.reason == "no pose reached the planner in 10 s"


def test_an_obstacle_that_keeps_coming_back_is_no_longer_forgotten():
    planner, outcomes = Harness(GridPlanner, tolerance=0.0), []
    planner.feed("map", floor())
    for _ in range(5):
        look(planner, Pose2(1, 2.02), 2.0, times=2)
        assert "too near an obstacle" in plan(planner, 3, 2.02).reason
        planner.call("clear", Clear(stamp=planner.now))
        outcomes.append(plan(planner, 3, 2.02).state)
    assert outcomes == ["succeeded"] * 3 + ["failed"] * 2
    planner.advance(60)
    assert plan(planner, 3, 2.02).state == "failed"
    planner.call("clear", Clear(stamp=planner.now))
    assert plan(planner, 3, 2.02).state == "succeeded"


def test_a_route_is_kept_until_an_obstacle_comes_near_and_a_detour_is_dropped_when_it_goes():
    planner = Harness(GridPlanner)
    planner.feed("map", floor())
    look(planner, Pose2(1, 2.02), math.inf)
    first = plan(planner, 5, 2.02).result.poses
    look(planner, Pose2(1.52, 2.1), math.inf)
    rest = plan(planner, 5, 2.02).result.poses
    assert rest[0, 0] == pytest.approx(1.52, abs=0.03)
    np.testing.assert_array_equal(rest, first[-len(rest) :])
    look(planner, Pose2(1.52, 2.1), 1.5, times=2)
    assert np.ptp(plan(planner, 5, 2.02).result.poses[:, 1]) > 0.3
    look(planner, Pose2(1.52, 2.1), math.inf, times=101)
    assert np.ptp(plan(planner, 5, 2.02).result.poses[:, 1]) < 0.1
