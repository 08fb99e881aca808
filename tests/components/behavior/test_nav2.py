import json

import numpy as np
import pytest

from flow.testing import Harness, assert_replays
from flow_components.actions import Destination, Done
from flow_components.behavior import BehaviorTree
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Odometry, Path, PoseEstimate
from flow_components.ready_graphs import FOLDER

DEFAULT = FOLDER / "trees/navigate.xml"
TO_POSE = "navigate_to_pose_w_replanning_and_recovery.xml"
THROUGH_POSES = "navigate_through_poses_w_replanning_and_recovery.xml"
ACTIONS = ("plan", "follow", "turn", "straight", "clear_local", "clear_global")


def straight_path(length):
    return Path(stamp=0, poses=np.linspace([0, 0, 0], [length, 0, 0], 2 * length + 1))


def place(harness, x):
    harness.feed("pose", PoseEstimate(stamp=harness.now, pose=Pose2(x, 0, 0)))


def started(tree):
    harness = Harness(BehaviorTree, tree=tree, goal=(10, 0, 0))
    place(harness, 0)
    return harness


def serve(harness, seconds, **failures):
    """Answer every action at once but following, which goes on. Gives the order of the calls."""
    calls, end = [], harness.now + seconds
    while harness.now < end and not (harness.finished or harness.failure):
        harness.advance(0.05)
        for action in ACTIONS:
            for goal in (goal for goal in harness.goals(action) if goal.is_active):
                if action in failures:
                    goal.fail(failures[action])
                elif action == "follow":
                    continue
                else:
                    goal.succeed(straight_path(10) if action == "plan" else Done(stamp=0))
                calls.append(action)
    return calls


def test_the_default_tree_replans_each_second_and_follows_each_new_path():
    harness = started(DEFAULT)
    serve(harness, 0.5)
    assert serve(harness, 5.2) == ["plan"] * 5
    follows = harness.goals("follow")
    assert [goal.is_active for goal in follows] == [False] * 5 + [True]
    follows[-1].succeed(Done(stamp=0))
    harness.advance(0.1)
    assert harness.finished


def test_the_default_tree_gives_up_a_hopeless_goal_at_once():
    harness = started(DEFAULT)
    assert serve(harness, 0.5, plan="in a wall") == ["plan", "clear_global", "plan"]
    assert harness.failure == "in a wall"


def test_the_default_tree_tries_remedies_and_then_says_why_it_could_not_drive():
    harness = started(DEFAULT)
    calls = serve(harness, 30, follow="blocked", straight="a wall behind")
    assert {"clear_local", "straight", "turn"} <= set(calls)
    assert harness.failure == "blocked"


def test_a_new_goal_is_planned_at_once_and_passed_places_are_dropped():
    harness = started(DEFAULT)
    serve(harness, 0.4)
    harness.feed("destination", Destination(stamp=0, pose=Pose2(9, 0, 0), via=(Pose2(3, 0, 0),)))
    serve(harness, 0.1)
    assert harness.goals("plan")[-1].request.via == ((3, 0, 0),)
    place(harness, 2.8)
    serve(harness, 1.2)
    assert harness.goals("plan")[-1].request.via == ()


def test_a_new_goal_interrupts_a_remedy(running):
    body = "<ReactiveFallback><GoalUpdated/><Spin/></ReactiveFallback>"
    harness = running(body, goal=(1, 0, 0))
    place(harness, 0)
    harness.advance(1)
    assert harness.goals("turn")[0].is_active
    harness.feed("destination", Destination(stamp=0, pose=Pose2(2, 0, 0)))
    harness.advance(0.05)
    assert not harness.goals("turn")[0].is_active


def test_backing_up_goes_backwards_and_has_its_time_allowance(running):
    harness = running('<BackUp backup_dist="0.3" backup_speed="-0.1" time_allowance="2"/>')
    place(harness, 0)
    harness.advance(2.2)
    request = harness.goals("straight")[0].request
    assert (request.distance, request.speed) == (-0.3, 0.1)
    assert harness.failure == "BackUp: it took more than 2 s"


@pytest.mark.parametrize(
    ("cut", "ends"),
    [
        ('TruncatePath distance="1.2"', [0, 8.5]),
        ('TruncatePath distance="20"', [0, 0]),
        ('TruncatePathLocal distance_forward="2" distance_backward="1"', [3, 6]),
        ('TruncatePathLocal distance_forward="-1" distance_backward="0"', [4, 10]),
    ],
)
def test_paths_are_cut(running, cut, ends):
    harness = running(
        f"""<Sequence><ComputePathToPose goal="10;0" path="{{a}}"/>
        <{cut} input_path="{{a}}" output_path="{{b}}"/><FollowPath path="{{b}}"/></Sequence>"""
    )
    place(harness, 4.1)
    serve(harness, 0.2)
    assert harness.goals("follow")[0].request.poses[[0, -1], 0].tolist() == ends


@pytest.mark.parametrize(
    ("condition", "blocked", "holds"),
    [
        ('<IsGoalNearby path="{a}" proximity_threshold="6.5"/>', None, True),
        ('<IsGoalNearby path="{a}" proximity_threshold="5.5"/>', None, False),
        ('<GoalReached goal="4.2;0;0"/>', None, True),
        ('<GoalReached goal="0;map;4.3;0;0;0;0;0;1"/>', None, False),
        ('<ValidatePath path="{a}"/>', None, False),
        ('<ValidatePath path="{a}"/>', (15, 32), True),
        ('<ValidatePath path="{a}"/>', (10, 32), False),  # between two of the path's poses
    ],
)
def test_conditions_on_places_and_paths(running, condition, blocked, holds):
    plan = '<ComputePathToPose goal="10;0" path="{a}"/>'
    harness = running(f"<Sequence>{plan}{condition}</Sequence>")
    place(harness, 4)
    if blocked:
        cells = np.zeros((20, 60), np.int8)
        cells[blocked] = 99
        grid = OccupancyGrid(stamp=0, cells=cells, resolution=0.1, origin=Pose2(-1, -1.05, 0))
        harness.feed("costs", grid)
    serve(harness, 0.3)
    assert (harness.finished, bool(harness.failure)) == (holds, not holds)


@pytest.mark.parametrize(
    ("throttle", "speed", "plans"),
    [
        ('DistanceController distance="1"', 0.0, 1),
        ('DistanceController distance="1"', 0.5, 5),
        ("SpeedController", 0.0, 1),
        ("SpeedController", 0.5, 9),
        ("GoalUpdatedController", 0.5, 1),
    ],
)
def test_replanning_can_follow_distance_or_speed(running, throttle, speed, plans):
    plan = f'<{throttle}><ComputePathToPose goal="1;1"/></{throttle.split()[0]}>'
    harness = running(f'<PipelineSequence>{plan}<Wait wait_duration="99"/></PipelineSequence>')
    harness.feed("odometry", Odometry(stamp=0, pose=Pose2(), speed=speed))
    while harness.now < 9.2:
        place(harness, speed * harness.now)
        serve(harness, 0.01)
    assert len(harness.goals("plan")) == plans


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_nav2s_tree_recovers_in_its_order_and_gives_the_planners_reason(data, version):
    harness = started(data / "bt" / version / TO_POSE)
    calls = serve(harness, 60, plan="the goal is in a wall")
    attempt = ["plan", "clear_global", "plan"]
    expected = [*attempt, "clear_local", "clear_global", *attempt, "turn", *attempt * 2, "straight"]
    assert calls[: len(expected)] == expected
    assert harness.failure == "the goal is in a wall"


def test_every_tree_of_nav2_runs(data):
    trees = sorted(data.glob("bt/v[34]/*.xml"))
    assert trees
    for tree in trees:
        harness = started(tree)
        assert serve(harness, 5), tree
        assert harness.failure is None, tree


@pytest.mark.slow
@pytest.mark.parametrize("tree", [f"v3/{TO_POSE}", f"v4/{TO_POSE}", f"v4/{THROUGH_POSES}"])
def test_nav2s_tree_drives_the_robot_unchanged(data, flow_run, tree):
    run = flow_run("navigate", {"tree": data / "bt" / tree}, duration=300, keep=["mission.goal"])
    summary = json.loads((run.folder / "summary.json").read_text())
    goal = run.sent("mission.goal")[0].pose
    assert summary["time"] < 299
    assert summary["collisions"] == 0
    assert np.hypot(*np.subtract(summary["pose"], goal)[:2]) < 0.25
    assert assert_replays(run).verdict == "identical"


def test_a_leaf_that_needs_the_pose_is_not_ticked_before_the_first(running):
    harness = running('<GoalReached goal="1;0"/>')
    harness.advance(1)
    assert (harness.finished, harness.failure) == (False, None)
    place(harness, 1)
    harness.advance(0.1)
    assert harness.finished
