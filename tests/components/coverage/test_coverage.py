import json

import numpy as np
import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from flow_components.coverage import plan_coverage
from flow_components.coverage.coverage_planner import CoveragePlanner
from flow_components.formats import read_map, write_map
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, PoseEstimate
from flow_components.sim.built_in_worlds import maze, office
from flow_components.sim.scene import Scene

START = Pose2(0.5, 0.5)


def two_rooms(door=16, **fields):
    cells = np.pad(np.zeros((44, 70), np.int8), 2, constant_values=100)
    cells[:16, 44:46] = cells[16 + door :, 44:46] = 100
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05, **fields)


def judge(grid, start, radius=0.15):
    """The share that a plan covers by the simulator's rule, and its length."""
    poses = plan_coverage(grid, start, radius)
    along = np.append(0, np.hypot(*np.diff(poses[:, :2], axis=0).T).cumsum())
    xs, ys = (np.interp(np.arange(0, along[-1], 0.04), along, poses[:, i]) for i in (0, 1))
    scene, covered = Scene(grid), np.zeros(grid.cells.shape, bool)
    assert all(scene.step_onto(covered, Pose2(x, y), radius) for x, y in zip(xs, ys, strict=True))
    return covered[scene.reachable_floor(start, radius)].mean(), along[-1]


@pytest.mark.parametrize("world", [office, maze])
def test_a_plan_covers_a_built_in_world_touching_nothing_and_with_little_waste(world):
    grid = world().grid
    share, metres = judge(grid, world().start)
    assert share > 0.97
    assert metres * 0.3 < 1.6 * (grid.cells == 0).sum() * grid.resolution**2


@pytest.mark.parametrize("radius", [0.1, 0.3])
def test_other_robots_and_a_turned_origin_are_covered_too(radius):
    grid = two_rooms(origin=Pose2(5, -1, 2.5))
    assert judge(grid, grid.origin.compose(START), radius)[0] > 0.93


def test_lanes_follow_walls_that_are_askew_on_the_grid():
    x, y = Pose2(4, 4, 0.5).inverse().apply(np.indices((160, 160)).T * 0.05).transpose(2, 0, 1)
    cells = np.where((abs(x) < 3.2) & (abs(y) < 1.2), 0, 100).astype(np.int8)
    poses = plan_coverage(OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05), Pose2(4, 4), 0.15)
    assert np.median(np.abs(np.sin(poses[:, 2] - 0.5))) < 0.03


def test_a_gap_that_is_too_tight_is_not_entered():
    assert plan_coverage(two_rooms(door=7), START, 0.15)[:, 0].max() < 2.2


@pytest.mark.slow
def test_a_plan_covers_a_real_building(data):
    assert judge(read_map(data / "maps/intel.yaml"), Pose2())[0] > 0.9


def planner_at(pose):
    node = Harness(CoveragePlanner)
    node.feed("map", two_rooms())
    node.feed("pose", PoseEstimate(stamp=0.0, pose=pose))
    return node


def test_a_start_off_the_floor_ends_the_run_with_the_reason():
    assert "off the map" in planner_at(Pose2(-3, 0)).failure


def test_a_robot_that_never_moves_is_a_failure_and_not_a_covered_floor():
    node = planner_at(START)
    for _ in range(100):
        if goals := [goal for goal in node.goals("follow") if goal.is_active]:
            goals[0].fail("the wheels are stuck")
        node.advance(0.5)
    assert not node.finished
    assert "the wheels are stuck" in node.failure


def test_an_overlap_wider_than_the_robot_is_refused():
    with pytest.raises(flow.InputError, match="more than the radius"):
        Harness(CoveragePlanner, overlap=0.3)


@pytest.mark.slow
def test_the_graph_covers_round_an_unmapped_obstacle_and_replays(tmp_path):
    write_map(tmp_path / "rooms.yaml", two_rooms())
    params = {"world": str(tmp_path / "rooms.yaml"), "start": START, "obstacles": [[1.2, 1.3, 0.2]]}
    run = run_graph("coverage", params, out=tmp_path / "run", duration=600)
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["collisions"], summary["time"] < 400) == (0, True)
    assert summary["covered"] > 0.88
    assert run.sent("planner.covered")[-1].value == pytest.approx(summary["covered"], abs=0.05)
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
def test_with_no_parameter_it_covers_nine_tenths_of_the_office(tmp_path):
    run_graph("coverage", out=tmp_path, duration=2500, keep=())
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["collisions"], summary["time"] < 2000) == (0, True)
    assert summary["covered"] >= 0.9
