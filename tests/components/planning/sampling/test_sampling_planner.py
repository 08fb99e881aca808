import json
import math

import numpy as np
import pytest

from flow.testing import Harness, assert_replays, run_graph
from flow_components.actions import Destination
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, PoseEstimate
from flow_components.planning.sampling.sampling_planner import SamplingPlanner
from flow_components.sim.built_in_worlds import maze
from flow_components.sim.scene import Scene

methods = pytest.mark.parametrize("method", ["rrt_star", "rrt_connect", "rrt", "prm"])


def plan(grid, start, goal, **parameters):
    node = Harness(SamplingPlanner, **parameters)
    node.feed("map", grid)
    node.feed("pose", PoseEstimate(stamp=0.0, pose=start))
    return node.call("plan", Destination(stamp=0.0, pose=goal))


def two_halls(door_cells):
    cells = np.zeros((200, 300), np.int8)
    cells[:, 148:152] = 100
    cells[170 : 170 + door_cells] = 0
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05, origin=Pose2(3, -2, 0.7))


def across(grid, **parameters):
    return plan(grid, *map(grid.origin.compose, (Pose2(1, 1), Pose2(14, 1))), **parameters)


@methods
def test_a_path_through_the_maze_keeps_off_the_walls(method):
    world = maze()
    poses = plan(world.grid, world.start, world.goal, method=method).result.poses
    np.testing.assert_allclose(poses[-1], world.goal)
    assert np.hypot(*np.diff(poses[:, :2], axis=0).T).max() < 0.1
    scene = Scene(world.grid)
    assert min(scene.nearest(Pose2(*pose), 0.5)[0] for pose in poses.tolist()) > 0.25


@methods
def test_a_door_barely_wider_than_the_robot_is_found(method):
    assert across(two_halls(door_cells=9), method=method).state == "succeeded"


def test_no_way_is_told_apart_from_too_few_samples():
    assert "out of reach" in across(two_halls(door_cells=6)).reason
    world = maze()
    assert "raise `iterations`" in plan(world.grid, world.start, world.goal, iterations=1).reason


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rrt_star", "prm"])
def test_it_swaps_into_navigate_goes_round_a_shut_door_and_replays(tmp_path, method):
    params = {
        "planner": "SamplingPlanner",
        "navigation.planner.method": method,
        "start": [6.5, 1.6, 0],
        "goal": [9.0, 2.6, 0],
        "obstacles": [[8.25, 1.6, 0.3]],
    }
    run = run_graph("navigate", params, out=tmp_path, duration=120)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert math.dist(summary["pose"][:2], params["goal"][:2]) < 0.15
    assert summary["collisions"] == 0
    assert max(truth.pose.y for truth in run.sent("hardware.truth")) > 3.4
    assert assert_replays(run).verdict == "identical"
