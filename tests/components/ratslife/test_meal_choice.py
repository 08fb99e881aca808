from math import inf

from flow_components.ratslife.feeder_memory import KnownFeeder
from flow_components.ratslife.meal_choice import choose_meal

AWAY = (9.0, 9.0)


def test_the_soonest_meal_is_chosen_unless_there_is_time_to_explore():
    near, far = KnownFeeder((0, 0), 50, 50), KnownFeeder(AWAY, 0, 0)
    assert choose_meal([near, far], [1, 30], 0) is far
    assert choose_meal([near, far], [1, 30], 40) is near
    assert choose_meal([near, far], [1, inf], 0) is near
    assert choose_meal([near, far], [1, inf], 0, can_explore=True) is None


def test_exploring_is_left_only_for_a_sure_meal():
    unsure = KnownFeeder((0, 0), earliest=0, latest=100)
    assert choose_meal([unsure], [5], 50, can_explore=True) is None
    assert choose_meal([unsure], [5], 90, can_explore=True) is unsure
