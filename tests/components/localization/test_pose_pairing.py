import math

import pytest

import flow
from flow_components.geometry import Pose2
from flow_components.localization.pose_pairing import PosePairing


def pair(*events):
    """A stamp is a reading, and `(stamp, x)` is a pose. Gives each reading's stamp and x."""
    pairing, pairs = PosePairing(), []
    for event in events:
        if isinstance(event, tuple):
            pairs += pairing.add_pose(event[0], Pose2(x=event[1]))
        else:
            pairs += pairing.add_reading(flow.Message(stamp=event))
    return [(r.stamp, pytest.approx(p.x)) for r, p in pairs + pairing.flush()], pairing.unplaced


def test_a_reading_takes_the_last_pose_with_its_stamp():
    assert pair((1, 5), (1, 6), 1, (1, 7)) == ([(1, 6)], 0)


def test_readings_wait_for_a_slow_localizer_though_stamps_tie_and_step_back():
    found, _ = pair(2, 1.5, 1.5, (2, 10), (1.5, 20), (1.5, 30), 1.5, (1.5, 40))
    assert found == [(2, 10), (1.5, 20), (1.5, 30), (1.5, 40)]


def test_a_reading_newer_than_the_newest_pose_waits_and_is_interpolated():
    assert pair((1, 0), 1.25, 1.5, (2, 8)) == ([(1.25, 2), (1.5, 4)], 0)


@pytest.mark.parametrize("wild", [math.nan, math.inf])
def test_a_pose_that_is_not_finite_is_passed_over(wild):
    assert pair((0, 0), (1, wild), 1, (2, 8)) == ([(1, 4)], 0)


def test_two_sensors_share_a_pose():
    assert pair((1, 3), 1, 1, (9, 8)) == ([(1, 3), (1, 3)], 0)


def test_readings_far_from_any_pose_are_counted_and_left_out():
    assert pair(0, (1, 0), 30, (60, 8), 60.05, 70) == ([(60.05, 8)], 3)


def test_readings_do_not_pile_up_when_no_pose_comes():
    pairing = PosePairing()
    for stamp in range(5000):
        pairing.add_reading(flow.Message(stamp=stamp))
    assert pairing.unplaced == 5000 - 1024
