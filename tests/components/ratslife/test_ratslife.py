import json
from itertools import combinations
from math import dist, inf, nan, pi, tau

import numpy as np
import pytest

import flow
from flow.testing import assert_replays, run_graph
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate, Scan
from flow_components.ratslife import RatSenses
from flow_components.ratslife.feeder_memory import FeederMemory, KnownFeeder
from flow_components.ratslife.feeder_seeker import FeederSeeker
from flow_components.ratslife.meal_choice import choose_meal
from flow_components.sim import Standings
from flow_components.sim.built_in_worlds import maze
from flow_components.sim.feeder_sensor import FeederSensor
from flow_components.sim.feeding_game import FeedingGame
from flow_components.sim.scene import Scene
from flow_components.sim.worlds import scatter

AWAY = (9.0, 9.0)


def game():
    return FeedingGame([(0.0, 0.0)], energy=100, meal=60, rest=30, reach=0.3)


def sighting(now, ready, metres=1.0, bearing=0.0):
    return RatSenses(stamp=now, energy=9, ranges=(metres,), bearings=(bearing,), ready=(ready,))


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


def test_a_feeder_in_a_wall_is_refused():
    with pytest.raises(flow.InputError, match=r"the feeder \[0.05, 1\] is inside a wall"):
        run_graph("ratslife", {"feeders": [[0.05, 1]], "blue": "wall_brain"})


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


@pytest.mark.slow
def test_a_game_replays_and_a_starved_robot_stands_still(tmp_path):
    params = {"feeders": [[2.5, 0.55]], "game.energy": 15, "encore": 5}
    run = run_graph("ratslife", params, out=tmp_path)
    result = json.loads((tmp_path / "ratslife.json").read_text())
    assert result["winner"] == "blue"
    assert result["robots"]["red"] == {"lived": 15, "energy": 0, "meals": 0}
    assert result["robots"]["blue"] == pytest.approx(
        {"lived": 20, "energy": 55, "meals": 1}, abs=0.2
    )
    poses = [truth.pose for truth in run.sent("red.hardware.truth")]
    assert dist(poses[140][:2], poses[150][:2]) > 0.1
    assert dist(poses[160][:2], poses[-1][:2]) < 1e-3
    assert (tmp_path / "ratslife.png").stat().st_size > 1000
    assert_replays(run)


@pytest.mark.slow
def test_the_mapper_outlives_the_wall_follower(tmp_path):
    run_graph("ratslife", {"encore": 1}, out=tmp_path, keep=())
    result = json.loads((tmp_path / "ratslife.json").read_text())
    assert result["winner"] == "blue"
    assert result["robots"]["blue"]["meals"] > result["robots"]["red"]["meals"] > 0


def test_the_seeker_goes_on_past_a_corner_for_which_it_would_not_have_set_off(flow_harness):
    seeker = flow_harness(FeederSeeker)
    seeker.feed("senses", sighting(0, True))
    clear, corner = np.full((2, 360), inf, np.float32)
    corner[204:207] = 0.5  # about 0.2 m to the left of the way
    for ranges in (corner, clear, corner):
        seeker.feed("scan", Scan(stamp=0.0, ranges=ranges, angle_min=-pi, angle_step=tau / 360))
    assert [command.speed > 0 for command in seeker.sent("command")] == [False, True, True]


@pytest.mark.slow
def test_two_mappers_keep_their_own_files(tmp_path):
    run_graph("ratslife", {"red": "mapping_brain", "duration": 2}, out=tmp_path, keep=())
    for pattern in ("map-{}.png", "trajectory-{}.tum"):
        blue, red = ((tmp_path / pattern.format(name)).read_bytes() for name in ("blue", "red"))
        assert blue != red
