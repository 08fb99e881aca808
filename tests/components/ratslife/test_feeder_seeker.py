from math import inf, nan, pi, tau

import numpy as np
import pytest

from flow_components.messages import Scan
from flow_components.ratslife import RatSenses
from flow_components.ratslife.feeder_seeker import FeederSeeker


def sighting(now, ready, bearing=0.0):
    return RatSenses(stamp=now, energy=9, ranges=(1.0,), bearings=(bearing,), ready=(ready,))


@pytest.mark.parametrize(
    ("senses", "wall", "goes"),
    [
        (sighting(0, True), inf, True),
        (sighting(0, False), inf, False),
        (sighting(0, True), 0.6, False),
        (sighting(-1, True), inf, False),
        (sighting(0, True, bearing=nan), inf, False),
    ],
)
def test_the_seeker_goes_only_for_a_ready_feeder_with_an_open_way(flow_harness, senses, wall, goes):
    seeker = flow_harness(FeederSeeker)
    seeker.feed("senses", senses)
    ranges = np.full(360, wall, np.float32)
    seeker.feed("scan", Scan(stamp=0.0, ranges=ranges, angle_min=-pi, angle_step=tau / 360))
    assert (seeker.sent("command")[-1].speed > 0) == goes


def test_the_seeker_goes_on_past_a_corner_for_which_it_would_not_have_set_off(flow_harness):
    seeker = flow_harness(FeederSeeker)
    seeker.feed("senses", sighting(0, True))
    clear, corner = np.full((2, 360), inf, np.float32)
    corner[204:207] = 0.5  # about 0.2 m to the left of the way
    for ranges in (corner, clear, corner):
        seeker.feed("scan", Scan(stamp=0.0, ranges=ranges, angle_min=-pi, angle_step=tau / 360))
    assert [command.speed > 0 for command in seeker.sent("command")] == [False, True, True]
