import cmath
import json
from math import asin, dist, inf, nan, pi, tau

import numpy as np
import pytest

import flow
from flow.testing import assert_replays, run_graph
from flow_components.geometry import Pose2
from flow_components.messages import Scan
from flow_components.reactive import Light, along_wall, braitenberg, tangents
from flow_components.reactive.braitenberg_vehicles import BraitenbergAvoider, LightFollower
from flow_components.reactive.obstacle_steering import ObstacleSteering
from flow_components.reactive.wall_following import WallFollower
from flow_components.sim.built_in_worlds import maze
from flow_components.sim.scene import Scene

STEP = tau / 180  # of the wall follower's sweep
ANGLES = np.linspace(-pi, pi, 360, endpoint=False)
CELLS = (pi / 4, -pi / 4, 3 * pi / 4, -3 * pi / 4)


def wall(y):
    return np.linspace(-2, 2, 801) + 1j * y


def scan(ranges, stamp=0.0):
    ranges = np.broadcast_to(ranges, 360).astype(np.float32)
    return Scan(stamp=stamp, ranges=ranges, angle_min=-pi, angle_step=tau / 360)


def lamp(bearing, brightness, stamp=0.0):
    levels = tuple(brightness * max(np.cos(bearing - cell), 0.0) for cell in CELLS)
    return Light(stamp=stamp, levels=levels, facings=CELLS)


def answer(harness, port, reading):
    harness.feed(port, reading)
    return harness.sent("command")[-1]


def is_stop(command, now=0.0):
    return command.speed == command.turn_rate == 0 and command.valid_until <= now


@pytest.mark.parametrize("gap", [0.2, 0.3, 0.45])
def test_the_target_lies_on_the_line_at_the_set_distance_from_a_wall(gap):
    expected = asin((0.3 - gap) / 0.3)
    assert along_wall(wall(-gap), 0.3) == pytest.approx(expected, abs=1.01 * STEP)
    assert along_wall(wall(gap), 0.3, "left") == pytest.approx(-expected, abs=1.01 * STEP)


def test_a_far_wall_is_approached_and_no_wall_is_straight_on():
    assert along_wall(wall(-1.5), 0.3) == pytest.approx(-pi / 2)
    assert along_wall(np.empty(0, complex), 0.3) == 0


def test_the_end_of_a_wall_is_rounded_on_a_circle():
    # The robot, the wall's end and the target make an equilateral triangle.
    assert along_wall(np.array([-0.3j]), 0.3) == pytest.approx(-pi / 6, abs=1.01 * STEP)


def test_a_corridor_too_narrow_for_the_distance_is_still_followed():
    assert abs(along_wall(np.concatenate([wall(-0.25), wall(0.25)]), 0.3)) < 0.1


def test_a_distance_inside_the_body_is_refused(graph):
    path = graph("""
        nodes:
          robot: {use: simulated_hardware}
          pilot: {use: WallFollower, params: {distance: 0.1}, inputs: {scan: robot.scan}}
    """)
    with pytest.raises(flow.InputError, match="between radius"):
        run_graph(path, duration=0.1)


def test_tangents_pass_a_post_at_the_room_asked_for():
    half = asin(0.3 / 1.0)
    assert tangents(np.array([cmath.rect(1.0, 0.1)]), 0.3) == pytest.approx(
        (0.1 + half, 0.1 - half)
    )
    assert tangents(np.array([1 + 0.31j]), 0.3) == (0, 0)


def test_tangents_agree_with_trying_every_direction():
    rng, tried = np.random.default_rng(0), np.linspace(0, tau, 3600)
    for _ in range(30):
        points = rng.uniform(0.35, 1.5, 6) * np.exp(1j * rng.uniform(-2, 2, 6))
        seen = points * np.exp(-1j * tried[:, None])
        is_free = ~((seen.real > 0) & (np.abs(seen.imag) < 0.3)).any(axis=1)
        expected = tried[is_free.argmax()], -tried[is_free[::-1].argmax()]
        assert tangents(points, 0.3) == pytest.approx(expected, abs=0.002)


def test_steering_takes_the_nearer_side_and_withdraws_when_the_way_is_clear(flow_harness):
    steering = flow_harness(ObstacleSteering)
    post_on_the_left = np.where(np.abs(ANGLES - 0.2) < 0.1, 0.5, inf)
    assert answer(steering, "scan", scan(post_on_the_left)).turn_rate < 0
    assert is_stop(answer(steering, "scan", scan(inf)))


def test_each_wiring_moves_the_wheels_as_in_the_book():
    wheels = {v: braitenberg(v, 0.75, 0.5) for v in ("fear", "aggression", "love", "explorer")}
    assert wheels == {
        "fear": (0.75, 0.5),
        "aggression": (0.5, 0.75),
        "love": (0.25, 0.5),
        "explorer": (0.5, 0.25),
    }


@pytest.mark.parametrize("bearing", [0.3, 1.5, 3.0])
@pytest.mark.parametrize(
    ("vehicle", "towards"), [("love", 1), ("aggression", 1), ("fear", -1), ("explorer", -1)]
)
def test_a_vehicle_turns_to_or_from_a_lamp(flow_harness, vehicle, towards, bearing):
    follower = flow_harness(LightFollower, vehicle=vehicle)
    assert towards * answer(follower, "light", lamp(bearing, 0.02)).turn_rate > 0.1
    assert towards * answer(follower, "light", lamp(-bearing, 0.02)).turn_rate < -0.1


def test_love_rests_at_the_lamp(flow_harness):
    follower = flow_harness(LightFollower, bright=4.0)
    assert answer(follower, "light", lamp(0, 1.0)).speed == pytest.approx(0.15)
    assert answer(follower, "light", lamp(0, 4.0)).speed == pytest.approx(0)


@pytest.mark.parametrize(
    "light",
    [
        lamp(0, 0.0),
        lamp(0, nan),
        lamp(0, 1.0, stamp=-1.0),
        Light(stamp=0.0, levels=(1.0,), facings=CELLS),
    ],
)
def test_darkness_or_a_bad_reading_stops_a_light_follower(flow_harness, light):
    assert is_stop(answer(flow_harness(LightFollower), "light", light))


@pytest.mark.parametrize("behavior", [WallFollower, BraitenbergAvoider, ObstacleSteering])
@pytest.mark.parametrize("bad", [scan(nan), scan(0.0), scan(0.5, -1.0), scan(0.5, nan)])
def test_a_stale_or_broken_scan_gives_a_stop(flow_harness, behavior, bad):
    pilot = flow_harness(behavior)
    assert answer(pilot, "scan", scan(0.5)).valid_until == pytest.approx(0.3)
    assert is_stop(answer(pilot, "scan", bad))


def test_a_scan_from_the_future_does_not_lengthen_a_command(flow_harness):
    assert answer(flow_harness(WallFollower), "scan", scan(1.0, 50.0)).valid_until <= 0.3


def summary(folder, name="summary"):
    return json.loads((folder / f"{name}.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("side", ["left", "right"])
def test_following_a_wall_goes_right_round_the_maze(tmp_path, side):
    run = run_graph("wander", {"world": "maze", "pilot.side": side, "duration": 150}, out=tmp_path)
    poses = [truth.pose for truth in run.sent("hardware.truth")][50:]
    walls = Scene(maze().grid)
    gaps, bearings = np.array([walls.nearest(pose, 1.0) for pose in poses]).T
    assert np.percentile(np.abs(gaps - 0.3), 90) < 0.05
    assert np.mean((bearings > 0) == (side == "left")) > 0.95
    for corner in [(0.5, 5.6), (6.6, 5.6), (6.6, 0.5), (0.5, 0.5)]:
        assert min(dist(pose[:2], corner) for pose in poses) < 0.3
    assert summary(tmp_path)["collisions"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("behavior", ["WallFollower", "BraitenbergAvoider"])
def test_a_wanderer_leaves_a_corner_keeps_moving_and_replays(tmp_path, behavior):
    params = {"world": "trap", "start": [4.3, 3.5, pi / 4], "behavior": behavior, "duration": 40}
    assert_replays(run_graph("wander", params, out=tmp_path))
    assert summary(tmp_path)["distance"] > 8
    assert summary(tmp_path)["collisions"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("avoider", "arbiter"),
    [
        ("ObstacleSteering", "Subsumption"),
        ("ObstacleSteering", "Blender"),
        ("BraitenbergAvoider", "Blender"),
    ],
)
def test_two_reflexes_together_get_round_the_posts_to_the_lamp(tmp_path, avoider, arbiter):
    assert_replays(run_graph("seek_light", {"avoider": avoider, "arbiter": arbiter}, out=tmp_path))
    assert Pose2(*summary(tmp_path)["pose"])[:2] == pytest.approx((7, 3), abs=0.5)
    assert summary(tmp_path, "trial")["reached"]
    assert summary(tmp_path)["collisions"] == 0
