from math import nan, pi

import pytest

from flow_components.geometry import Pose2
from flow_components.ratslife import RatSenses
from flow_components.ratslife.feeder_memory import FeederMemory


def sighting(now, ready, metres=1.0, bearing=0.0):
    return RatSenses(stamp=now, energy=9, ranges=(metres,), bearings=(bearing,), ready=(ready,))


def test_a_feeder_is_recognised_from_another_side_and_nan_is_ignored():
    memory = FeederMemory(rest=100)
    memory.observe(Pose2(0, 0, pi / 2), sighting(0, True, bearing=-pi / 2))
    memory.observe(Pose2(3, 0, pi), sighting(1, True, metres=1.8))
    memory.observe(Pose2(), sighting(2, True, metres=nan))
    assert [feeder.place for feeder in memory.feeders] == [pytest.approx((1.1, 0))]


@pytest.mark.parametrize(
    ("looks", "between"),
    [
        ([(10, False)], (10, 110)),
        ([(10, False), (50, False)], (50, 110)),
        ([(10, True), (11, False)], (110, 111)),
        ([(10, True), (60, False)], (110, 160)),
        ([(10, True), (11, False), (130, False)], (210, 230)),
    ],
)
def test_what_was_seen_bounds_the_time_of_the_next_meal(looks, between):
    memory = FeederMemory(rest=100)
    for now, ready in looks:
        memory.observe(Pose2(), sighting(now, ready))
    assert (memory.feeders[0].earliest, memory.feeders[0].latest) == between
