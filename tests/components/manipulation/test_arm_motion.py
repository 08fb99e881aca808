import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from bench.arms import OWN_ARM
from flow.testing import Harness
from flow_components.geometry import Pose3
from flow_components.manipulation import read_urdf
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.arm_guard import ArmGuard
from flow_components.manipulation.arm_planner import ArmPlanner
from flow_components.manipulation.capsules import gaps_between, gaps_to_points
from flow_components.manipulation.clearance import Clearance
from flow_components.manipulation.gripper_controller import GripperController
from flow_components.manipulation.messages import (
    Grasp,
    Grip,
    GripperCommand,
    GripperState,
    Insert,
    JointCommand,
    JointState,
    JointTrajectory,
    Reach,
    Wrench,
)
from flow_components.manipulation.peg_inserter import PegInserter
from flow_components.manipulation.timing import time_path
from flow_components.manipulation.tools import Jaws, pointing_down
from flow_components.manipulation.trajectory_follower import TrajectoryFollower
from flow_components.messages import EmergencyStop
from flow_components.sim.arm.collisions import Collisions
from flow_components.sim.arm.solids import (
    TABLE,
    Solid,
    surface_of,
)

ARM = Arm(read_urdf(OWN_ARM).chain(), Jaws(), 0.03)
BENT = (-0.8, 0.5, 1.5, 0.0, 1.14, 0.0)


def test_gaps_between_capsules_match_bounded_least_squares():
    capsules = np.random.default_rng(0).uniform(0, 1, (40, 2, 7))
    capsules[:10, 1, 3:6] = capsules[:10, 1, :3] + capsules[:10, 0, 3:6] - capsules[:10, 0, :3]
    capsules[10:15, 1, 3:6] = capsules[10:15, 1, :3]
    for a, b in capsules:
        spans = np.column_stack([a[3:6] - a[:3], b[:3] - b[3:6]])
        apart = np.linalg.norm(lsq_linear(spans, b[:3] - a[:3], (0, 1), "bvls").fun)
        assert gaps_between(a, b) == pytest.approx(apart - a[6] - b[6], abs=1e-7)


def test_an_arm_that_folds_onto_its_own_column_touches_itself():
    gaps = ARM.own_gap(ARM.bones(ARM.chain.frames([BENT, [0, 0.3, 2.6, 0, 1.5, 0]]), 0.05))
    assert gaps[0] > 0.02 and gaps[1] < 0


def test_clearance_from_points_is_the_nearest_capsules_and_errs_on_the_safe_side():
    rng = np.random.default_rng(0)
    points, poses = (
        rng.uniform([0, -0.6, 0], [0.6, 0, 0.5], (40, 3)),
        rng.normal(BENT, 0.2, (60, 6)),
    )
    bones = ARM.bones(ARM.chain.frames(poses), 0.05)
    exact = np.minimum([gaps_to_points(each, points).min() for each in bones], 0.015)
    found = Clearance(ARM, -1.0, points, np.zeros((0, 3)), 0.015)(poses, 0.05)
    assert np.ptp(exact) > 0.02 and (found <= np.maximum(exact, 0) + 1e-9).all()
    assert found[exact > 0] == pytest.approx(exact[exact > 0], abs=0.0015)


@pytest.mark.parametrize(("speed", "acceleration"), [(0.5, 100), (100, 2)])
def test_a_move_takes_the_quintics_least_time(speed, acceleration):
    path = np.array([[0.0, 0], [2, 1], [2, 1], [0, 1]])
    times, positions = time_path(path, np.full(2, speed), np.full(2, acceleration))
    each = max(15 / 8 * 2 / speed, math.sqrt(10 / math.sqrt(3) * 2 / acceleration))
    assert times[-1] == pytest.approx(2 * each, rel=0.002)
    speeds = np.diff(positions, axis=0) / np.diff(times)[:, None]
    assert np.abs(speeds).max() <= speed
    assert np.abs(np.diff(speeds, axis=0) / times[1]).max() <= acceleration
    assert positions[[0, len(times) // 2, -1]] == pytest.approx(path[[0, 1, 3]])


def plan(**goal):
    planner = Harness(ArmPlanner, model=OWN_ARM)
    planner.feed("joints", JointState(stamp=0.0, positions=BENT))
    return planner.call("plan", Reach(stamp=0.0, **goal))


def test_a_plan_goes_round_a_wall_and_then_straight_down_to_the_first_grasp_in_reach():
    wall = Solid("obstacle", Pose3(0.45, 0, 0.15), (0.2, 0.02, 0.3))
    far, near = (Grasp(Pose3(x, 0.3, 0.03, pointing_down(0)), 0.05) for x in (2.0, 0.35))
    found = plan(grasps=(far, near), approach=0.1, obstacles=np.float32(surface_of(wall))).result

    def least_gap(rows):
        bones = ARM.bones(ARM.chain.frames(rows), 0.05)
        return min(Collisions(ARM).gap(each, [TABLE, wall])[0] for each in bones)

    reach = found.reach.positions
    assert least_gap(np.linspace(reach[0], reach[-1], 30)) < 0 < 0.007 < least_gap(reach)
    assert found.grasp == near and reach[0] == pytest.approx(BENT)
    assert reach[-1] == pytest.approx(found.approach.positions[0])
    line = ARM.chain.frames(found.approach.positions)[:, -1, :3, 3]
    assert np.abs(line[:, :2] - [0.35, 0.3]).max() < 1e-4
    assert line[[0, -1], 2] == pytest.approx([0.13, 0.03], abs=1e-4)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ({"grasps": (Grasp(Pose3(2, 0, 0)),)}, "out of the arm's reach"),
        ({"grasps": (Grasp(Pose3(0.4, 0, -0.02, pointing_down(0))),)}, "clear of all else"),
        ({"positions": (0.0, 1.9, 1.0, 0.0, 0.0, 0.0)}, "the goal is in collision"),
        ({"positions": (0.0, 0.0, 0.0, 0.0, 3.0, 0.0)}, "the goal is out of bounds"),
        ({"positions": (0.0, math.nan)}, "a position for each of waist"),
        ({"positions": BENT, "obstacles": np.full((1, 3), np.nan, np.float32)}, "finite"),
    ],
)
def test_the_planner_says_why_it_has_no_plan(goal, reason):
    assert reason in plan(**goal).reason


def following():
    follower = Harness(TrajectoryFollower)
    follower.feed("joints", JointState(stamp=0.0, positions=(0.0,)))
    ramp = JointTrajectory(stamp=0.0, times=np.array([0.0, 1]), positions=np.array([[0.0], [1]]))
    return follower, follower.call("follow", ramp)


def test_the_follower_commands_each_position_on_time():
    follower, call = following()
    for _ in range(52):
        follower.advance(0.02)
        follower.feed("joints", JointState(stamp=follower.now, positions=(min(follower.now, 1),)))
    assert call.state == "succeeded"
    for command in follower.sent("command"):
        assert command.positions[0] == pytest.approx(min(command.stamp, 1))
        assert command.valid_until == pytest.approx(command.stamp + 0.2)


@pytest.mark.parametrize(
    ("reading", "reason"), [(None, "no fresh"), (0.0, "from the trajectory"), (math.nan, "nan")]
)
def test_the_follower_stops_an_arm_that_is_silent_stuck_or_unsound(reading, reason):
    follower, call = following()
    for _ in range(15):
        if reading is not None:
            follower.feed("joints", JointState(stamp=follower.now, positions=(reading,)))
        follower.advance(0.02)
    last = follower.sent("command")[-1]
    assert reason in call.reason and last.valid_until <= last.stamp


def test_cancelling_stops_the_arm_at_once():
    follower, call = following()
    follower.advance(0.1)
    call.cancel()
    assert follower.sent("command")[-1].valid_until <= follower.now


@pytest.mark.parametrize(
    ("wanted", "reason"), [(0.0, "caught nothing"), (0.08, "stopped at 0.030"), (0.03, "")]
)
def test_the_gripper_says_whether_it_did_what_was_asked(wanted, reason):
    hand = Harness(GripperController)
    call = hand.call("grip", Grip(stamp=0.0, opening=wanted))
    for _ in range(10):
        hand.feed("gripper", GripperState(stamp=hand.now, opening=0.03))
        hand.advance(0.05)
    assert reason in call.reason and call.state == ("failed" if reason else "succeeded")


def test_the_inserter_stops_when_the_force_sensor_does():
    inserter = Harness(PegInserter, model=OWN_ARM, tool="peg")
    inserter.feed("joints", JointState(stamp=0.0, positions=BENT))
    inserter.feed("wrench", Wrench(stamp=0.0, force=(0.0, 0.0, 0.0), torque=(0.0, 0.0, 0.0)))
    call = inserter.call("insert", Insert(stamp=0.0, surface=0.0, depth=0.02))
    inserter.advance(0.25)
    assert "reading of the force" in call.reason
    assert inserter.sent("command")[-1].valid_until <= inserter.now


def guarded(step, *, here=BENT, force=0.0, age=0.0, valid_until=0.1, emergency=False):
    guard = Harness(ArmGuard, model=OWN_ARM)
    guard.feed("joints", JointState(stamp=-age, positions=here))
    guard.feed("wrench", Wrench(stamp=0.0, force=(0.0, 0.0, force), torque=(0.0, 0.0, 0.0)))
    guard.feed("emergency", EmergencyStop(stamp=0.0, engaged=emergency))
    positions = (here[0], here[1] + step, *here[2:])
    guard.feed("wanted", JointCommand(stamp=0.0, positions=positions, valid_until=valid_until))
    guard.feed("wanted_grip", GripperCommand(stamp=0.0, opening=0.05, valid_until=valid_until))
    return guard.sent("command")[-1], guard.sent("grip")[-1]


def test_the_guard_passes_a_sound_command_and_never_extends_it():
    command, grip = guarded(0.01)
    assert (command.positions[1], command.valid_until, grip.valid_until) == (0.51, 0.1, 0.1)
    assert guarded(0.01, valid_until=30.0)[0].valid_until == 0.2


def test_the_guard_keeps_to_the_joints_speeds_and_limits():
    assert guarded(1.0)[0].positions[1] == pytest.approx(0.5 + 2.0 * 0.05)
    assert guarded(0.05, here=(0.0, 1.89, *BENT[2:]))[0].positions[1] == 1.9


@pytest.mark.parametrize(
    "fault",
    [
        {"age": 0.3},
        {"here": (*BENT[:5], math.nan)},
        {"here": BENT[:5]},
        {"force": math.nan},
        {"force": 50.0},
        {"valid_until": math.inf},
        {"valid_until": math.nan},
        {"emergency": True},
    ],
)
def test_the_guard_stops_the_arm(fault):
    assert guarded(0.01, **fault)[0].valid_until <= 0


def test_an_arm_that_presses_too_hard_may_lift_but_an_emergency_holds_the_gripper_too():
    assert guarded(-0.01, force=50.0)[0].valid_until == 0.1
    assert guarded(0.01, emergency=True)[1].valid_until <= 0


def test_no_component_of_an_arm_imports_a_heavy_library_before_it_starts():
    script = """
import sys
from importlib.metadata import entry_points
for entry in entry_points(group="flow.components"):
    if ".manipulation." in entry.value or ".sim.arm." in entry.value:
        entry.load()
assert "flow_components.manipulation.arm_guard" in sys.modules
assert not (heavy := {"scipy", "numba", "cv2"} & set(sys.modules)), heavy
"""
    subprocess.run([sys.executable, "-c", script], check=True)
