import math

import pytest

from bench.arms import OWN_ARM
from flow.testing import Harness
from flow_components.manipulation.arm_guard import ArmGuard
from flow_components.manipulation.messages import (
    GripperCommand,
    JointCommand,
    JointState,
    Wrench,
)
from flow_components.messages import EmergencyStop

BENT = (-0.8, 0.5, 1.5, 0.0, 1.14, 0.0)


def guarded(step, *, here=BENT, force=0.0, age=0.0, valid_until=0.1, emergency=False):
    guard = Harness(ArmGuard, model=OWN_ARM)
    guard.feed("joints", JointState(stamp=-age, positions=here))
    guard.feed("wrench", Wrench(stamp=0.0, force=(0.0, 0.0, force), torque=(0.0, 0.0, 0.0)))
    guard.feed("emergency_stop", EmergencyStop(stamp=0.0, engaged=emergency))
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
