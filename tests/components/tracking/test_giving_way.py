import json
import math

import numpy as np
import pytest

from bench import crossing_trials
from flow.testing import Harness, assert_replays, run_graph
from flow_components.control.dynamic_window import DynamicWindow
from flow_components.control.pure_pursuit import PurePursuit
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, Path, PoseEstimate
from flow_components.planning import MovingObstacle, Obstacles

STEP = 0.1
FRAME = Pose2(3, -2, 1)  # of the odometry
AGE = 0.2  # seconds, of what the tracker says
TOUCH = 0.15 + 0.25
followers = pytest.mark.parametrize("follower", [PurePursuit, DynamicWindow])


def drive(follower, start, velocity, walls=(), is_tracked=True, seconds=30):
    """Along the x axis to 5 m, with one walker about. Gives the call, and both their places."""
    node, pose, places = Harness(follower), Pose2(), []
    call = node.call("follow", Path(stamp=0.0, poses=np.array([[0.0, 0, 0], [5, 0, 0]])))
    points = FRAME.apply(np.reshape(walls, (-1, 2))).astype(np.float32)
    while call.state == "active" and node.now < seconds:
        now = node.now
        was_at = FRAME.apply(np.add(start, np.multiply(velocity, now - AGE))).tolist()
        turned = Pose2(heading=FRAME.heading).apply(velocity).tolist()
        moving = (MovingObstacle(*was_at, *turned, 0.25),) * is_tracked
        node.feed("pose", PoseEstimate(stamp=now, pose=pose))
        node.feed("odometry", Odometry(stamp=now, pose=FRAME.compose(pose)))
        node.feed("obstacles", Obstacles(stamp=now - AGE, points=points, moving=moving))
        node.advance(STEP)
        for command in node.sent("command")[-1:]:
            pose = pose.compose(Pose2.exp((command.speed * STEP, 0, command.turn_rate * STEP)))
        places.append((pose[:2], np.add(start, np.multiply(velocity, node.now))))
    return call, *np.array(places).transpose(1, 0, 2)


@followers
@pytest.mark.parametrize(
    ("start", "velocity"),
    [((2.3, 5), (0, -1)), ((7, 0), (-1, 0)), ((-3, 0), (1.1, 0))],
    ids=["crossing", "head-on", "from behind"],
)
def test_a_walker_who_would_hit_the_robot_is_let_by(follower, start, velocity):
    _, robot, walker = drive(follower, start, velocity, is_tracked=False, seconds=6)
    assert np.hypot(*(robot - walker).T).min() < TOUCH
    call, robot, walker = drive(follower, start, velocity)
    assert np.hypot(*(robot - walker).T).min() > TOUCH + 0.1
    assert call.state == "succeeded"


def test_it_steps_aside_to_where_there_is_no_wall():
    wall = np.linspace((-1, 0.3), (6, 0.3), 150)
    call, robot, walker = drive(PurePursuit, (7, -0.05), (-1, 0), wall)
    assert robot[:, 1].max() < 0.3 - 0.18
    assert np.hypot(*(robot - walker).T).min() > TOUCH + 0.1
    assert call.state == "succeeded"


def test_a_walker_who_is_in_nobodys_way_changes_nothing():
    ways = [drive(PurePursuit, (2, 1.5), (0, 1), is_tracked=flag)[1] for flag in (True, False)]
    assert np.array_equal(*ways)


def test_a_track_that_is_not_a_number_stops_the_robot():
    call, robot, _ = drive(PurePursuit, (math.nan, 0), (0, 0))
    assert (call.state, robot.any()) == ("failed", False)


@pytest.mark.slow
@pytest.mark.parametrize("follower", ["PurePursuit", "DynamicWindow"])
def test_crossing_arrives_untouched_and_replays(tmp_path, follower):
    run = run_graph("crossing", {"follower": follower}, out=tmp_path, duration=90, keep=())
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["collisions"] == 0
    assert math.dist(summary["pose"][:2], (9, 4)) < 0.25
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
def test_seeded_walkers_hit_the_robot_only_without_tracking():
    alone = crossing_trials.drive([], 0, {})
    for seed in range(2):
        walkers = [crossing_trials.aim_walker(alone.way, seed)]
        assert crossing_trials.least_gap(alone.way, walkers[0]) < -0.25
        outcome = crossing_trials.drive(walkers, seed, {})
        assert (outcome.collisions, outcome.has_arrived) == (0, True)
    assert crossing_trials.drive(walkers, seed, {"local_map": "LocalMap"}).collisions
