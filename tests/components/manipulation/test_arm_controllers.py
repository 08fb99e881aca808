import math
import subprocess
import sys

import numpy as np
import pytest

from bench.arms import OWN_ARM
from flow.testing import Harness
from flow_components.manipulation.gripper_controller import GripperController
from flow_components.manipulation.messages import (
    Grip,
    GripperState,
    Insert,
    JointState,
    JointTrajectory,
    Wrench,
)
from flow_components.manipulation.peg_inserter import PegInserter
from flow_components.manipulation.trajectory_follower import TrajectoryFollower

BENT = (-0.8, 0.5, 1.5, 0.0, 1.14, 0.0)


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


def test_the_jaws_stop_when_the_run_ends():
    hand = Harness(GripperController, timeout=30.0)
    hand.feed("gripper", GripperState(stamp=0.0, opening=0.05))
    hand.call("grip", Grip(stamp=0.0, opening=0.0))
    hand.advance(0.1)
    hand.stop()
    assert hand.sent("command")[-1].valid_until <= hand.now


def test_the_inserter_stops_when_the_force_sensor_does():
    inserter = Harness(PegInserter, model=OWN_ARM, tool="peg")
    inserter.feed("joints", JointState(stamp=0.0, positions=BENT))
    inserter.feed("wrench", Wrench(stamp=0.0, force=(0.0, 0.0, 0.0), torque=(0.0, 0.0, 0.0)))
    call = inserter.call("insert", Insert(stamp=0.0, surface=0.0, depth=0.02))
    inserter.advance(0.25)
    assert "reading of the force" in call.reason
    assert inserter.sent("command")[-1].valid_until <= inserter.now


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
