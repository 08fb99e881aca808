from math import inf, nan, tau

import pytest

from flow_components.control.wheel_targets import WheelTargets
from flow_components.messages import Velocity


def test_wheels_slow_down_together_so_that_the_arc_is_kept(flow_harness):
    targets = flow_harness(WheelTargets, track=0.4)
    targets.feed("command", Velocity(stamp=0, speed=0.8, turn_rate=1.0, valid_until=0.3))
    (sent,) = targets.sent("wheel_speeds")
    assert (*sent.speeds, sent.valid_until) == pytest.approx((0.3, 0.5, 0.3))


@pytest.mark.parametrize("drive", ["differential", "ackermann", "tricycle", "mecanum"])
@pytest.mark.parametrize("twist", [(nan, 0), (0.1, inf), (inf, inf), (1e308, 1e308)])
def test_no_drive_turns_a_broken_command_into_motion(flow_harness, drive, twist):
    targets = flow_harness(WheelTargets, track=4, drive=drive)
    targets.feed("command", Velocity(stamp=0, speed=twist[0], turn_rate=twist[1], valid_until=1))
    (sent,) = targets.sent("wheel_speeds")
    assert {*sent.speeds, sent.steering, sent.valid_until} == {0}


@pytest.mark.parametrize(("valid_until", "sets_off"), [(0.3, True), (0.1, False)])
def test_a_tricycle_waits_for_its_steering(flow_harness, valid_until, sets_off):
    targets = flow_harness(WheelTargets, track=0.3, drive="tricycle")
    targets.feed("command", Velocity(stamp=0, speed=0, turn_rate=1, valid_until=valid_until))
    targets.advance(1.0)
    sent = [(m.stamp, *m.speeds, m.steering, m.valid_until) for m in targets.sent("wheel_speeds")]
    assert sent[0] == (0, 0, tau / 4, valid_until)
    assert sent[1:] == [pytest.approx(((tau / 4 - 0.3) / 6, 0.2, tau / 4, 0.3))] * sets_off
