from math import inf, nan, pi, tau

import numpy as np
import pytest
from msgspec.structs import replace

from flow_components.control.free_travel import free_travel
from flow_components.control.guard import CollisionGuard
from flow_components.geometry import Pose2
from flow_components.messages import Scan, Velocity

ANGLES = -pi + np.arange(360) * tau / 360
AHEAD = 180


@pytest.fixture
def guard(flow_harness):
    return flow_harness(CollisionGuard)


def wall(metres, bearing=0.0):
    facing = np.cos(ANGLES - bearing)
    return np.where(facing > 1e-6, metres / facing, inf)


def show(guard, ranges, **fields):
    scan = Scan(stamp=guard.now, ranges=np.float32(ranges), angle_min=-pi, angle_step=tau / 360)
    guard.feed("scan", replace(scan, **fields))


def ask(guard, speed, turn_rate=0.0, sideways=0.0, valid_for=0.3):
    fields = {"speed": speed, "turn_rate": turn_rate, "sideways_speed": sideways}
    guard.feed("wanted", Velocity(stamp=guard.now, valid_until=guard.now + valid_for, **fields))
    return guard.sent("command")[-1]


def test_free_travel_agrees_with_stepping_along_the_arc():
    rng, stops = np.random.default_rng(0), 0
    for _ in range(150):
        points = rng.uniform(0.21, 0.8, 6) * np.exp(1j * rng.uniform(-pi, pi, 6))
        direction = np.exp(1j * rng.choice([0, pi, rng.uniform(-pi, pi)]))
        curvature = rng.choice([0, 1e-3, 1, 3, 20]) * rng.normal()
        steps = direction * np.exp(1j * curvature * (np.arange(1500) + 0.5) / 1000) / 1000
        touches = np.abs(steps.cumsum()[:, None] - points).min(axis=1) < 0.2
        found = free_travel(points, (direction.real, direction.imag, curvature), 0.2)
        stops += touches.any()
        assert min(found, 1.5) == pytest.approx(
            touches.argmax() / 1000 if touches.any() else 1.5, abs=2e-3
        )
    assert 50 < stops < 140


def test_it_slows_to_the_speed_it_can_stop_from_and_keeps_the_arc(guard):
    show(guard, wall(0.34))
    speed = ask(guard, 0.5).speed
    assert speed * 0.25 + speed**2 / 2 == pytest.approx(0.34 - 0.15 - 0.03 - 0.04, abs=1e-4)
    curved = ask(guard, 0.5, 0.5)
    assert curved.turn_rate == pytest.approx(curved.speed)
    assert 0 < curved.speed < 0.4


@pytest.mark.parametrize("metres", [0.155, 0.2])
def test_against_a_wall_it_may_turn_or_back_away_but_not_go_on(guard, metres):
    show(guard, wall(metres))
    assert ask(guard, 0.3).speed == 0
    assert (ask(guard, 0.3, 1.0).speed, ask(guard, 0.3, 1.0).turn_rate) == (0, 1)
    assert ask(guard, 0.0, -1.0).turn_rate == -1
    assert -0.2 < ask(guard, -0.3).speed <= -0.1


def test_it_looks_the_way_that_the_robot_moves(guard):
    show(guard, np.minimum(wall(0.2, pi), wall(0.21, pi / 2)))
    assert ask(guard, -0.3).speed == 0
    assert ask(guard, 0, sideways=0.3).sideways_speed == 0
    assert ask(guard, 0, sideways=-0.15).sideways_speed == -0.15
    assert ask(guard, 0.15).speed == 0.15


@pytest.mark.parametrize(("metres", "speed"), [(0.18, 0.1), (0.23, 0.3), (0.3, 0.5)])
def test_it_goes_slowly_along_a_wall_that_is_close(guard, metres, speed):
    show(guard, wall(metres + 1e-5, pi / 2))
    assert ask(guard, 0.5).speed == pytest.approx(speed, abs=1e-3)


def test_the_lidars_mount_is_applied(guard):
    show(guard, wall(0.1, pi), mount=Pose2(0.1, 0, pi))
    assert (ask(guard, 0.1).speed, ask(guard, -0.1).speed) == (0, -0.1)


def test_stray_beams_are_ignored_but_a_thin_leg_is_not(guard):
    for beams, speed in [
        ([0, 10], 0.5),
        ([40], 0.5),
        ([39], 0.5),
        ([41], 0),
        ([], 0.5),
        ([0, 1], 0),
    ]:
        ranges = np.full(360, inf)
        ranges[AHEAD + np.array(beams, int)] = 0.2
        show(guard, ranges)
        assert ask(guard, 0.5).speed == speed


def test_the_robots_own_mast_and_error_codes_are_no_obstacles(guard):
    ranges = np.full(360, 5.0)
    ranges[170:175], ranges[175:180], ranges[180:185] = 0.08, 0.0, nan
    show(guard, ranges)
    assert ask(guard, 0.5).speed == 0.5


@pytest.mark.parametrize("mount", [Pose2(), Pose2(0.05, 0, pi)])
@pytest.mark.parametrize("width", [1, 30], ids=["a thin leg", "a box"])
def test_a_lost_frame_does_not_let_the_robot_into_what_it_hides(guard, mount, width):
    def ahead(beams, metres):
        ranges = np.full(360, inf)
        ranges[AHEAD + np.arange(beams) - beams // 2] = metres
        return np.roll(ranges, 180 if mount.heading else 0)

    seen, lost = ahead(width, 0.2 - mount.x), ahead(32, nan)
    for _ in range(2):  # a leg counts from its third scan
        show(guard, seen, mount=mount)
    for ranges in (seen, lost, seen, lost):
        show(guard, ranges, mount=mount)
        assert ask(guard, 0.5).speed == 0
    show(guard, ahead(32, inf), mount=mount)
    assert ask(guard, 0.5).speed == 0.5


def test_a_new_scan_stops_a_command_that_is_under_way(guard):
    show(guard, wall(5))
    ask(guard, 0.5)
    show(guard, wall(0.2))
    assert [command.speed for command in guard.sent("command")] == [0.5, 0]


def test_a_command_is_never_extended_and_outlives_no_scan(guard):
    assert ask(guard, 0.5).speed == 0
    show(guard, wall(5))
    assert ask(guard, 0.5, valid_for=0.1).valid_until == 0.1
    assert ask(guard, 0.5, valid_for=60).valid_until == 0.35
    guard.advance(0.4)
    assert ask(guard, 0.5, 1.0).turn_rate == 0


@pytest.mark.parametrize(
    ("ranges", "fields"),
    [
        ([], {}),
        ([nan] * 360, {}),
        ([0] * 360, {}),
        ([5] * 360, {"stamp": -1.0}),
        ([5] * 360, {"angle_step": nan}),
    ],
)
def test_a_useless_scan_is_no_scan(guard, ranges, fields):
    show(guard, ranges, **fields)
    assert ask(guard, 0.5).speed == 0


def test_it_creeps_where_the_lidar_does_not_look(guard):
    show(guard, [5] * 181, angle_min=-pi / 2)
    assert (ask(guard, 0.5).speed, ask(guard, -0.5).speed) == pytest.approx((0.5, -0.15))


def test_nan_becomes_a_stop(guard):
    show(guard, wall(5))
    assert ask(guard, 0.3, nan) == Velocity(stamp=0, speed=0, turn_rate=0, valid_until=0)
