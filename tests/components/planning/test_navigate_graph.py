import json
import math

import numpy as np
import pytest
from PIL import Image

import flow
from bench.errands import Errands
from bench.navigation_trials import drive
from flow.testing import assert_replays, run_graph
from flow_components.formats import read_tum, write_map
from flow_components.messages import OccupancyGrid
from support.running import wait_until

pytestmark = pytest.mark.slow

GOAL = [5.0, 1.0, 1.0]
NEAR_DOOR, FAR_DOOR = [3.05, 1.0, 0.3], [3.05, 3.0, 0.3]


@pytest.fixture
def navigate(tmp_path):
    """Runs the graph in two rooms with two doors between them, and gives its summary too."""
    cells = np.pad(np.zeros((78, 118), np.int8), 1, constant_values=100)
    cells[:12, 60:62] = cells[28:52, 60:62] = cells[68:, 60:62] = cells[60:, :20] = 100
    write_map(tmp_path / "rooms.yaml", OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05))

    def run(**params):
        params = {"world": str(tmp_path / "rooms.yaml"), "start": [1, 1, 3], "goal": GOAL} | params
        result = run_graph("navigate", params, out=tmp_path / "run", duration=300, check=False)
        return result, json.loads((tmp_path / "run/summary.json").read_text())

    return run


def assert_arrived(run, summary):
    assert (run.status, summary["collisions"]) == (0, 0), run.reason
    assert math.dist(summary["pose"][:2], GOAL[:2]) < 0.15
    assert summary["pose"][2] == pytest.approx(GOAL[2], abs=0.15)


def test_with_no_parameter_it_arrives_leaves_its_files_and_replays(tmp_path):
    run = run_graph("navigate", out=tmp_path, duration=120)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert math.dist(summary["pose"][:2], run.sent("mission.goal")[0].pose[:2]) < 0.25
    assert summary["collisions"] == 0
    assert len(read_tum(tmp_path / "trajectory.tum")) == len(run.sent("hardware.scan"))
    is_driven = (np.array(Image.open(tmp_path / "route.png")) == (0x00, 0x72, 0xB2)).all(axis=2)
    assert is_driven.any(axis=0).mean() > 0.5
    assert not [wire for wire in run.statistics.wires if ".truth" in wire or ".body" in wire]
    assert assert_replays(run).verdict == "identical"


@pytest.mark.parametrize("follower", ["PurePursuit", "DynamicWindow"])
def test_a_blocked_door_sends_the_robot_through_the_other(navigate, follower):
    run, summary = navigate(follower=follower, obstacles=[NEAR_DOOR])
    assert_arrived(run, summary)
    assert max(truth.pose.y for truth in run.sent("hardware.truth")) > 2.6
    assert assert_replays(run).verdict == "identical"


def test_the_tree_of_nav2_drives_the_robot_unchanged(navigate, data):
    tree = data / "bt/v3/navigate_to_pose_w_replanning_and_recovery.xml"
    assert_arrived(*navigate(tree=str(tree), obstacles=[NEAR_DOOR]))


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"goal": [3.05, 2, 0]}, "in a wall"),
        ({"goal": [9, 2, 0]}, "off the map"),
        ({"obstacles": [NEAR_DOOR, FAR_DOOR]}, "obstacle"),
        ({"obstacles": [[5, 1, 0.3]]}, "obstacle"),
    ],
)
def test_a_goal_that_cannot_be_reached_ends_the_run_with_the_reason(navigate, params, reason):
    run, summary = navigate(**params)
    assert (run.status, summary["collisions"]) == (1, 0)
    assert reason in run.reason


@pytest.mark.parametrize("with_obstacles", [False, True])
@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("intel.yaml", 0),
        ("willow/willow-2010-02-18-0.10.yaml", 1),
        ("building_31/building_31.yaml", 1),
    ],
)
def test_an_errand_in_a_real_building_arrives(data, name, seed, with_obstacles):
    world = data / "maps" / name
    errand = Errands(world).draw(seed, with_obstacles)
    assert bool(errand.obstacles) == with_obstacles
    outcome = drive(world, errand, seed)
    assert (outcome.has_arrived, outcome.collisions) == (True, 0), outcome


def test_the_robot_stands_still_when_the_laptop_is_killed(site):
    robot, laptop = site.both("navigate")
    wait_until(lambda: max(site.so_far("base.odometry", "speed"), default=0) > 0.3)
    laptop.process.kill()
    robot.wait_to_say("is down")
    site.wait_for_more("hardware.encoders", 100)
    assert robot.stop() == 0
    log = flow.open_log(site.run / "robot.mcap")
    commands, encoders = log.columns("navigation.follow_command"), log.columns("hardware.encoders")
    assert log.columns("base.efforts")["valid_until"].max() <= commands["valid_until"].max()
    at_rest = encoders["counts"][encoders["stamp"] > commands["stamp"].max() + 0.5]
    # From the second on, since a late tick reports motion from before it.
    assert len(at_rest) > 20
    assert (at_rest[1:] == at_rest[-1]).all()
    assert_replays(site.run)
