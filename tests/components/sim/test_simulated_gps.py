import math

import numpy as np
import pytest

from flow.testing import Harness
from flow_components.drivers.gps.local_frame import east_north
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.sim.gps import SimulatedGps


def drive(gps, steps, seconds, speed=0.0):
    for _ in range(steps):
        gps.feed(
            "truth", PoseEstimate(stamp=gps.now, pose=Pose2(900, speed * gps.now, math.pi / 2))
        )
        gps.advance(seconds)
    return gps.sent("fix")


def test_fixes_are_of_the_antenna_come_late_and_pause_in_an_outage():
    exact = {"noise": 0, "drift": 0, "antenna": (0, 1), "origin": (-33.9, 151.2)}
    fixes = drive(Harness(SimulatedGps, delay=1.5, outages=[(1.5, 3.5)], **exact), 60, 0.1, 2.0)
    assert [fix.stamp for fix in fixes] == pytest.approx([0, 1, 4])
    last = fixes[-1]
    assert (last.x, last.y, last.speed, last.heading) == pytest.approx((899, 8, 2, math.pi / 2))
    assert east_north(exact["origin"], (last.latitude, last.longitude)) == pytest.approx((899, 8))


def test_errors_have_the_stated_size_and_memory():
    fixes = drive(Harness(SimulatedGps, noise=1, drift=2, drift_time=2, outliers=0), 2500, 1.0)
    errors = np.array([fix.y for fix in fixes])
    assert errors.var() == pytest.approx(1 + 4, rel=0.12)
    assert (errors[1:] * errors[:-1]).mean() == pytest.approx(4 * math.exp(-0.5), rel=0.2)
