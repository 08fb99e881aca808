import math

import pytest

import flow
from bench.arms import OWN_ARM
from flow.testing import Harness
from flow_components.manipulation.messages import JointCommand
from flow_components.sim.arm.pick_simulator import PickSimulator

START = (-0.8, 0.5, 1.5, 0.0, 1.14, 0.0)


def commanded(positions, valid_until):
    arm = Harness(PickSimulator, model=OWN_ARM, start_positions=START)
    arm.feed("command", JointCommand(stamp=0.0, positions=positions, valid_until=valid_until))
    arm.advance(0.5)
    return arm.sent("joints")[-1]


def test_the_arm_moves_at_its_top_speed_until_the_command_expires():
    state = commanded((-2.5, *START[1:]), 0.201)
    assert state.positions[0] == pytest.approx(-0.8 - 2.0 * 0.2) and not any(state.velocities)


@pytest.mark.parametrize(
    ("positions", "until"), [((math.nan, *[0.0] * 5), 9.0), ((0.0,), 9.0), ((0.0,) * 6, math.nan)]
)
def test_the_arm_holds_still_for_an_unsound_command(positions, until):
    assert commanded(positions, until).positions == START


@pytest.mark.parametrize("start", [(0.0,), (0, 3, 0, 0, 0, 0), (0, 1.9, 1, 0, 0, 0)])
def test_a_start_that_cannot_be_is_refused(start):
    with pytest.raises(flow.InputError, match="start_positions"):
        Harness(PickSimulator, model=OWN_ARM, start_positions=start)


def test_an_arm_that_cannot_point_down_is_refused_with_the_likely_causes(tmp_path):
    (tmp_path / "arm.yaml").write_text("joints: [{a: 0.4, d: 0.3}, {a: 0.4}]")
    with pytest.raises(flow.InputError, match=r"(?s)cannot point its tool down.*tool_axis, now z"):
        Harness(PickSimulator, model=tmp_path / "arm.yaml")
