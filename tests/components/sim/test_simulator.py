import json
from math import exp, inf, nan, pi, tau

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import flow
from flow_components.formats import write_map
from flow_components.messages import MotorEfforts, OccupancyGrid, WheelSpeeds
from flow_components.sim.built_in_worlds import BUILT_IN
from flow_components.sim.drivetrain import spin
from flow_components.sim.simulator import Simulator

IDEAL = {"motors": {"mismatch": 0}, "wheels": {"slip": 0, "steering_slip": 0, "radius_error": 0}}


@pytest.fixture
def hall(tmp_path):
    """Free from (0, 0) to (6, 4), then a metre of unknown, and a wall in the corner."""
    cells = np.zeros((80, 140), np.int8)
    cells[:, 120:], cells[:4, :4] = -1, 100
    write_map(tmp_path / "hall.yaml", OccupancyGrid(stamp=0, cells=cells, resolution=0.05))
    return tmp_path / "hall.yaml"


@pytest.fixture
def simulator(flow_harness, hall):
    return lambda **given: flow_harness(
        Simulator, **{"world": hall, "start_pose": (3, 2, 0), **given}
    )


def push(robot, efforts, seconds, valid_for=100.0):
    command = MotorEfforts(stamp=robot.now, efforts=efforts, valid_until=robot.now + valid_for)
    robot.feed("efforts", command)
    robot.advance(seconds)
    return robot.sent("truth")[-1].pose


def summary(robot):
    robot.stop()
    return json.loads((robot.out / "summary.json").read_text())


@pytest.mark.parametrize(("speed", "effort"), [(0, 0.5), (0.5, -0.6), (-0.3, 0.2), (0.5, 0.3)])
def test_a_motor_obeys_its_differential_equation(speed, effort):
    def slope(_, state):
        return (effort - 0.07 * np.sign(state[0]) - state[0]) / 0.06, state[0]

    expected = solve_ivp(slope, (0, 0.2), (speed, 0), rtol=1e-9, atol=1e-9).y[:, -1]
    assert spin(speed, effort, 0.07, 0.06, 0.2) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("effort", "speed"), [(0.09, 0), (0.55, 0.3), (1, 0.6), (50, 0.6)])
def test_motors_have_lag_dead_band_and_saturation(simulator, effort, speed):
    robot = simulator(**IDEAL)
    metres = speed * (1 - 0.06 * (1 - exp(-1 / 0.06)))
    assert push(robot, (effort, effort), 1.0) == pytest.approx((3 + metres, 2, 0))
    assert robot.sent("encoders")[-1].counts == (round(metres / (tau * 0.035) * 1440),) * 2


def test_motors_stop_by_themselves_when_a_command_expires(simulator):
    robot = simulator()
    push(robot, (1, 1), 1.0)
    stopped = push(robot, (1, 1), 0.5, valid_for=0.3)
    robot.advance(2.0)
    assert robot.sent("truth")[-1].pose == stopped
    assert stopped.x > 3.7


@pytest.mark.parametrize(("effort", "valid_for"), [(nan, 9), (inf, 9), (1, nan), (1, inf), (1, -1)])
def test_a_broken_command_moves_nothing(simulator, effort, valid_for):
    assert push(simulator(), (effort, 1), 0.5, valid_for) == (3, 2, 0)


def test_counters_wrap_at_their_width(simulator):
    robot = simulator(motors={"mismatch": 0}, wheels={"counter_bits": 16})
    push(robot, (-0.5, 0.5), 0.5)
    reading = robot.sent("encoders")[-1]
    assert sum(reading.counts) == reading.modulus == 2**16


def test_a_command_for_another_drive_ends_the_run(simulator):
    robot = simulator(drive="mecanum")
    push(robot, (1, 1), 0.1)
    assert "has 4 driven wheels" in robot.failure


def test_unknown_cells_stop_the_robot_press_the_bumper_and_leave_the_wheels_spinning(simulator):
    robot = simulator(start_pose=(5, 2, 0), **IDEAL)
    push(robot, (1, 1), 4.0)
    presses = [(b.left, b.right) for b in robot.sent("bumper")]
    assert (presses[0], presses[-1]) == ((False, False), (True, True))
    assert robot.sent("encoders")[-1].counts[0] * tau * 0.035 / 1440 > 2.3
    result = summary(robot)
    assert list(result) == ["collisions", "pose", "distance", "time", "seen", "covered"]
    assert result["pose"] == pytest.approx([5.85, 2, 0], abs=1e-4)
    assert (result["collisions"], result["time"]) == (1, 4)
    assert result["distance"] == pytest.approx(0.85, abs=1e-4)
    assert result["covered"] == pytest.approx((0.85 * 0.3 + pi * 0.175**2) / 24, rel=0.1)
    assert 0.9 < result["seen"] <= 1


def test_a_glancing_blow_presses_one_switch(simulator):
    robot = simulator(obstacles=[(3.6, 2.25, 0.2)], **IDEAL)
    push(robot, (1, 1), 2.0)
    assert (robot.sent("bumper")[-1].left, robot.sent("bumper")[-1].right) == (True, False)


def test_seen_is_the_share_that_rays_crossed(simulator):
    robot = simulator(lidar={"field_of_view": pi / 2, "range_max": 2, "beams": 400})
    robot.advance(0.2)
    assert summary(robot)["seen"] == pytest.approx(pi / 24, rel=0.06)


def test_the_lidar_has_the_noise_outliers_and_dropouts_asked_for(simulator):
    lidar = {"noise": 0.02, "outliers": 0.1, "dropouts": 0.05, "field_of_view": 1.0}
    robot = simulator(lidar={**lidar, "mount": (0.1, 0, pi / 2)})
    robot.advance(5.0)
    scans = robot.sent("scan")
    angles = scans[0].angle_min + scans[0].angle_step * np.arange(360)
    errors = np.array([scan.ranges for scan in scans]) - 2 / np.cos(angles)
    assert np.diff([scan.stamp for scan in scans[1:]]) == pytest.approx(0.1)
    assert np.isinf(errors).mean() == pytest.approx(0.05, abs=0.006)
    assert (errors < -0.1).mean() == pytest.approx(0.095, abs=0.008)
    assert errors[np.abs(errors) < 0.07].std() == pytest.approx(0.02, rel=0.05)


def test_a_sonars_cone_finds_what_an_infrared_beam_misses(simulator):
    sensors = {"mounts": [(0.1, 0, 0), (0, 0, pi / 2)], "range_max": 3.5}
    robot = simulator(obstacles=[(4.1, 2.2, 0.1)], sonars=sensors, infrareds=sensors)
    robot.advance(30.0)
    sonar, infrared = (
        np.array([m.metres for m in robot.sent(port)]).reshape(-1, 2)
        for port in ("sonar", "infrared")
    )
    assert np.median(sonar, axis=0) == pytest.approx([1.04**0.5 - 0.1, 2], abs=0.005)
    assert np.median(infrared, axis=0) == pytest.approx([2.9, 2], abs=0.06)
    quartiles = np.percentile(infrared, [25, 75], axis=0)
    spread = (quartiles[1] - quartiles[0]) / 1.349
    assert spread == pytest.approx([0.04 * 2.9**2, 0.04 * 2**2], rel=0.2)
    assert np.isinf(sonar).any()
    assert (sonar[:, 1] < 1.8).any()


def test_the_imu_feels_a_circles_turn_and_its_pull_to_the_centre(simulator):
    robot = simulator(inertial={"gyro_bias": 0, "acceleration_bias": 0, "outliers": 0}, **IDEAL)
    robot.feed("wheel_speeds", WheelSpeeds(stamp=0, speeds=(0.28, 0.52), valid_until=99))
    robot.advance(10.0)
    readings = np.array([m.angular_velocity + m.acceleration for m in robot.sent("imu")])
    assert readings[50:].mean(axis=0) == pytest.approx([0, 0, 1, 0, 0.4, 9.807], abs=0.01)
    assert readings[50:].std(axis=0) == pytest.approx([0.005] * 3 + [0.05] * 3, rel=0.15)
    assert readings[:50, 3].sum() * 0.02 == pytest.approx(0.4, abs=0.03)


def test_landmarks_are_seen_unless_hidden_behind_or_far(simulator):
    sensor = {"landmarks": [(4, 3), (5, 2), (2, 2), (5.9, 0.1)], "field_of_view": pi}
    robot = simulator(obstacles=[(4, 2, 0.2)], range_bearing={**sensor, "range_max": 3})
    robot.advance(40.0)
    sent = robot.sent("landmarks")
    assert {m.ids for m in sent} == {(0,), ()}
    sightings = np.array([m.ranges + m.bearings for m in sent if m.ids])
    assert np.median(sightings, axis=0) == pytest.approx([2**0.5, pi / 4], abs=0.015)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_world_has_landmarks_in_sight_of_its_start(flow_harness, name):
    robot = flow_harness(Simulator, world=name, range_bearing={})
    robot.advance(1.0)
    assert any(seen.ids for seen in robot.sent("landmarks"))


def test_fitting_a_sensor_changes_no_other_noise(simulator):
    plain, fitted = simulator(), simulator(inertial={}, sonars={"mounts": [(0, 0, 0)]})
    assert push(plain, (0.5, 0.6), 1.0) == push(fitted, (0.5, 0.6), 1.0)
    assert (plain.sent("scan")[-1].ranges == fitted.sent("scan")[-1].ranges).all()


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"start_pose": (0.1, 0.1, 0)}, r"\[0.1, 0.1\] is inside a wall"),
        ({"start_pose": (6.5, 2, 0)}, "unknown part of the map"),
        ({"start_pose": (-1, 2, 0)}, "outside the map"),
        ({"start_pose": (5.9, 2, 0)}, "0.10 m from a wall"),
        ({"start_pose": (3, 2, inf)}, "three finite numbers"),
        ({"obstacles": [(3.2, 2, 0.1)]}, "0.10 m from an obstacle"),
        ({"world": "ofice"}, "a built-in world: office, maze"),
        ({"range_bearing": {}}, "has no landmarks"),
        ({"lidar": {"range_min": 20}}, "range_min must be below"),
        ({"drive": "ackermann", "max_steering": 1.57}, "use drive: tricycle"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_the_reason(simulator, given, reason):
    with pytest.raises(flow.InputError, match=reason):
        simulator(**given)
