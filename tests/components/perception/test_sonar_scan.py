import math

import numpy as np
import pytest

from flow.testing import Harness
from flow_components.control.guard import CollisionGuard
from flow_components.geometry import Pose2
from flow_components.messages import Range, Velocity
from flow_components.perception.sonar_rounds import Round, SonarRounds, as_scan
from flow_components.perception.sonar_scan import SonarScan

FRONT, LEFT, RIGHT = Pose2(0.1, 0, 0), Pose2(0, 0.1, 1.5), Pose2(0, -0.1, -1.5)


def echo(mount, metres=1.0, stamp=0.0):
    return Range(stamp=stamp, metres=metres, field_of_view=0.5, range_max=4.0, mount=mount)


def test_rounds_follow_the_sonars_that_come_and_go():
    rounds = SonarRounds()
    order = [FRONT, LEFT] * 2 + [FRONT, LEFT, RIGHT] * 3 + [FRONT, LEFT] * 3
    done = [r for at, mount in enumerate(order) for r in rounds.add(echo(mount, stamp=at))]
    assert [len(r.readings) for r in done] == [2, 2, 2, 3, 3, 3, 2, 2]
    assert [r.stamp for r in done] == [1, 3, 5, 8, 11, 14, 16, 18]


def test_an_echo_becomes_an_arc_about_its_sensor_and_the_unseen_back_is_not_swept():
    readings = echo(FRONT), echo(LEFT, math.inf), echo(RIGHT, 3.0)
    scan = as_scan(Round(stamp=0.0, readings=readings), reach=2.0)
    angles = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
    assert (angles[0], angles[-1]) == pytest.approx((-1.75, 1.75), abs=0.04)
    hit = np.isfinite(scan.ranges)
    arc = scan.ranges[hit] * np.exp(1j * angles[hit]) - 0.1
    assert np.abs(arc) == pytest.approx(1.0, abs=0.005)
    assert np.angle(arc)[[0, -1]] == pytest.approx([-0.25, 0.25], abs=0.03)
    assert np.isinf(scan.ranges[[0, -1]]).all()
    assert np.isnan(scan.ranges[np.abs(np.abs(angles) - 0.75) < 0.3]).all()


@pytest.mark.parametrize(("metres", "speed"), [(math.inf, 0.3), (0.1, 0.0), (-math.inf, 0.0)])
def test_the_guard_stops_for_an_echo_ahead(metres, speed):
    guard = Harness(CollisionGuard)
    for _ in range(3):
        guard.feed("scan", as_scan(Round(stamp=0.0, readings=(echo(FRONT, metres),)), 4.0))
    guard.feed("wanted", Velocity(stamp=0.0, speed=0.3, turn_rate=0.0, valid_until=1.0))
    assert guard.sent("command")[-1].speed == speed


@pytest.mark.parametrize("fault", [[], [echo(FRONT, math.nan)]])
def test_scans_stop_while_one_sonar_has_failed(fault):
    node = Harness(SonarScan)

    def scans_in_a_second(readings):
        before = len(node.sent("scan"))
        for _ in range(10):
            node.advance(0.1)
            for reading in readings:
                node.feed("sonar", reading)
        return len(node.sent("scan")) - before

    assert scans_in_a_second([echo(FRONT), echo(LEFT)]) == 10
    scans_in_a_second([*fault, echo(LEFT)])
    assert scans_in_a_second([*fault, echo(LEFT)]) == 0
    assert scans_in_a_second([echo(FRONT), echo(LEFT)]) == 10
