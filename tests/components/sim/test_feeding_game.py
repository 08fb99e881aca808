from itertools import combinations
from math import dist, pi

import numpy as np
import pytest

from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.sim import Standings
from flow_components.sim.built_in_worlds import maze
from flow_components.sim.feeder_sensor import FeederSensor
from flow_components.sim.feeding_game import FeedingGame
from flow_components.sim.scene import Scene
from flow_components.sim.worlds import scatter

AWAY = (9.0, 9.0)


def game():
    return FeedingGame([(0.0, 0.0)], energy=100, meal=60, rest=30, reach=0.3)


def test_a_feeder_gives_a_meal_and_then_rests():
    rules = game()
    for now in range(70):
        rules.step(now, {"a": (0.2, 0.0), "b": (0.0, 0.31)})
    assert rules.lives["a"].meals == [(0, 0), (30, 0), (60, 0)]
    assert (rules.energy("a", 70), rules.energy("b", 70)) == (100 + 3 * 60 - 70, 30)
    assert (rules.winner(70), rules.winner(101)) == (None, "a")


def test_the_nearer_robot_eats_and_a_dead_one_does_not():
    rules = game()
    rules.step(0, {"a": (0.25, 0.0), "b": (0.2, 0.0)})
    rules.step(120, {"a": (0.0, 0.0), "b": AWAY})
    assert [len(rules.lives[name].meals) for name in "ab"] == [0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_scattered_feeders_stand_apart_on_open_floor(seed):
    grid, starts = maze().grid, [Pose2(0.55, 0.55), Pose2(6.55, 5.55)]
    places = scatter(grid, 4, starts, np.random.default_rng(seed))
    assert min(Scene(grid).nearest(Pose2(*place), 1)[0] for place in places) > 0.3
    assert min(dist(a[:2], b[:2]) for a, b in combinations([*places, *starts], 2)) > 1


def test_only_feeders_in_sight_are_sensed_and_a_flat_battery_stops_the_base(flow_harness):
    sensor = flow_harness(FeederSensor, name="b", world="trap", range_noise=0, bearing_noise=0)
    places = ((4.0, 4.0), (6.0, 3.0))  # the second is behind the trap's wall
    for energy in (5.0, 0.0):
        assert not sensor.sent("flat")
        standings = Standings(
            stamp=0, feeders=places, ready=(False, True), names=("a", "b"), energies=(1, energy)
        )
        sensor.feed("standings", standings)
        sensor.feed("truth", PoseEstimate(stamp=0, pose=Pose2(4, 3)))
    senses = sensor.sent("senses")[0]
    assert (senses.energy, senses.ranges, senses.ready) == (5, (1,), (False,))
    assert senses.bearings == pytest.approx((pi / 2,))
    assert sensor.sent("flat")[0].engaged
