from itertools import pairwise

import numpy as np
import pytest

from flow_components.geometry import Pose2, wrap_angle
from flow_components.mapping.slam.scan_tracking import ScanTracking
from support.floor_plans import (
    CORRIDOR,
    ROOM,
    box,
    drifting,
    odometry_along,
    path_through,
    scan_at,
    worst_error,
)

TOUR = path_through([(-1, 0), (3, 0), (3, 1), (-1, 1.5)])
STRAIGHT = [Pose2(0.1 * index) for index in range(100)]


def track(walls, path, odometry, **options):
    rng, tracker = np.random.default_rng(0), ScanTracking(path[0])
    scans = [scan_at(walls, pose, rng, **options) for pose in path]
    return [tracker.track(*seen) for seen in zip(scans, odometry, strict=True)]


FAULTS = {
    "drift": drifting,
    "heading jumps": lambda i, step: step.compose(Pose2(heading=1.5 * (i % 20 == 9))),
    "position jumps": lambda i, step: step.compose(Pose2(0.5, -0.4)) if i % 30 == 9 else step,
    "a reset": lambda i, step: Pose2(-300.0, 40.0, 2.0) if i == 15 else step,
    "stalled encoders": lambda i, step: Pose2() if 10 < i < 40 else step,
    "wrong direction": lambda i, step: step._replace(x=-step.x),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_scans_overrule_bad_odometry(fault):
    odometry = odometry_along(TOUR, FAULTS[fault])
    assert worst_error(odometry, TOUR) > 0.2
    steps = track(ROOM, TOUR, odometry, mount=Pose2(0.15, -0.05, 3.0))
    assert worst_error([step.pose for step in steps], TOUR) < 0.03


def test_it_tracks_with_no_odometry():
    assert worst_error([step.pose for step in track(ROOM, TOUR, [None] * len(TOUR))], TOUR) < 0.03


def test_spinning_wheels_move_nothing():
    steps = track(ROOM, [Pose2()] * 30, [Pose2(0.4 * index) for index in range(30)])
    assert worst_error([step.pose for step in steps], [Pose2()]) < 0.02


def test_a_bare_corridor_keeps_its_length_and_stays_straight():
    odometry = odometry_along(STRAIGHT, lambda _, step: step._replace(heading=0.01))
    last = track(CORRIDOR, STRAIGHT, odometry, reach=5)[-1]
    assert last.pose == pytest.approx(STRAIGHT[-1], abs=0.05)
    assert last.covariance[0, 0] > 20 * last.covariance[1, 1]


def test_someone_who_walks_along_does_not_shorten_a_corridor():
    rng, tracker = np.random.default_rng(0), ScanTracking(Pose2())
    for pose in STRAIGHT:
        legs = box(pose.x + 2, 0.3, pose.x + 2.15, 0.45)
        step = tracker.track(scan_at(np.concatenate([CORRIDOR, legs]), pose, rng), pose)
    assert step.pose.x == pytest.approx(STRAIGHT[-1].x, rel=0.03)


def test_a_base_that_counts_forward_is_followed_as_it_backs_out_of_sight_of_a_dead_end():
    path = [Pose2(-pose.x) for pose in STRAIGHT]
    steps = track(np.array(box(-500, -1, 1, 1)), path, STRAIGHT, reach=5)
    assert worst_error([step.pose for step in steps], path) < 0.15


def test_odometry_bridges_empty_scans():
    rng, tracker = np.random.default_rng(0), ScanTracking(TOUR[0])
    poses = [
        tracker.track(scan_at(ROOM, pose, rng, reach=0.1 if i % 20 < 5 else 12), pose).pose
        for i, pose in enumerate(TOUR)
    ]
    assert worst_error(poses, TOUR) < 0.03


@pytest.mark.parametrize("order", [1, -1, 0])
def test_it_learns_which_way_a_slow_lidar_sweeps(order):
    path = [Pose2()] * 2 + [Pose2(0.01 * i, 0.0, wrap_angle(0.25 * i)) for i in range(1, 50)]
    rng, tracker = np.random.default_rng(0), ScanTracking(Pose2())
    for before, pose in pairwise(path):
        turn = order * before.between(pose).heading
        step = tracker.track(scan_at(ROOM, pose, rng, turn=turn), pose)
    assert 360 * step.scan.angle_step == pytest.approx(2 * np.pi + order * 0.25, abs=0.03)
    assert step.pose == pytest.approx(path[-1], abs=0.02)
