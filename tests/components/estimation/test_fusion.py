import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import chi2

from bench.estimation_trials import ANTENNA, fusion_trial, outdoor_drive
from flow.testing import Harness
from flow_components.drivers.gps import GpsFix
from flow_components.estimation.pose_fusion import PoseFusion
from flow_components.geometry import Pose2
from flow_components.messages import Imu, Odometry


def fused(arrivals, **parameters):
    fusion = Harness(PoseFusion, **parameters)
    for _, port, message in arrivals:
        fusion.feed(port, message)
    return fusion.sent("live_pose")


def wheels(stamp, *pose):
    return stamp, "odometry", Odometry(stamp=stamp, pose=Pose2(*pose))


def gyro(stamp, rate):
    return stamp, "imu", Imu(stamp=stamp, angular_velocity=(0, 0, rate), acceleration=(0, 0, 9.8))


def fix(stamp, x, y, **fields):
    return stamp, "fix", GpsFix(stamp=stamp, latitude=0.0, longitude=0.0, x=x, y=y, **fields)


@pytest.mark.slow
@pytest.mark.parametrize("knows_start", [True, False])
def test_covariance_matches_the_errors_of_monte_carlo_runs(knows_start):
    finals = [fusion_trial(seed, knows_start, seconds=30)[-1] for seed in range(25)]
    assert 0.005 < chi2.cdf(sum(finals), 3 * len(finals)) < 0.995


def test_late_measurements_give_exactly_what_punctual_ones_do():
    arrivals, truth = outdoor_drive(0, 5.9)
    punctual = sorted(arrivals, key=lambda arrival: arrival[2].stamp)
    slow_imu = sorted(arrivals, key=lambda arrival: arrival[0] + 0.17 * (arrival[1] == "imu"))
    last = [wheels(6.0, *punctual[0][2].pose)]
    poses = [
        fused(order + last, antenna=ANTENNA, initial_pose=truth[0.0])[-1]
        for order in (punctual, arrivals, slow_imu)
    ]
    assert len({(pose.pose, pose.covariance.tobytes()) for pose in poses}) == 1
    without = [arrival for arrival in arrivals if arrival[1] != "fix"]
    assert fused(without + last, initial_pose=truth[0.0])[-1].pose != poses[0].pose


@pytest.mark.parametrize(
    "bad",
    [
        fix(3.0, 80.0, 0.0),
        fix(3.0, math.nan, 0.0),
        fix(3.0, 4.0, 1.0, quality=6),
        fix(0.5, 1.0, 1.0),
        gyro(3.0, math.inf),
        wheels(3.0, math.nan),
    ],
)
def test_wild_broken_and_stale_measurements_are_ignored(bad):
    drive = [wheels(step / 10, step / 10) for step in range(33)]
    pose = fused([*drive[:31], bad, *drive[31:]], initial_pose=Pose2())[-1].pose
    assert pose == pytest.approx((3.2, 0, 0), abs=1e-3)


def test_a_reset_of_the_odometry_moves_nothing():
    drive = [wheels(step / 10, 500 * (step < 10) + step / 10) for step in range(21)]
    assert fused(drive, initial_pose=Pose2())[-1].pose.x == pytest.approx(2, abs=0.01)


def test_the_gyro_bias_is_learned_at_rest_and_outvotes_slipping_wheels():
    arrivals = []
    for step in range(201):  # ten seconds at rest, and then the wheels claim a turn
        arrivals += [gyro(step / 10, 0.02), wheels(step / 10, 0, 0, max(step - 100, 0) / 50)]
    assert fused(arrivals, initial_pose=Pose2())[-1].pose.heading == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("start", [None, Pose2(40, 40, 0)])
def test_fixes_find_the_heading_from_no_start_or_a_wrong_one(start):
    arrivals = []
    for step in range(80):  # due south, at two metres a second
        arrivals += [wheels(step / 2, step), fix(step / 2, 5.0, -float(step))]
    pose = fused(arrivals, initial_pose=start)[-1].pose
    assert pose[:2] == pytest.approx((5, -79), abs=0.3)
    assert pose.heading == pytest.approx(-math.pi / 2, abs=0.02)


def test_gps_delay_dates_fixes_back():
    arrivals, truth = outdoor_drive(1, 3.9)
    on_arrival = [
        (due, port, replace(message, stamp=message.stamp + 0.5) if port == "fix" else message)
        for due, port, message in arrivals
    ]
    dated = fused(on_arrival, initial_pose=truth[0.0], gps_delay=0.5)[-1]
    assert np.allclose(dated.pose, fused(arrivals, initial_pose=truth[0.0])[-1].pose)
