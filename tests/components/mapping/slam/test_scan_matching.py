import math

import numpy as np
import pytest
from msgspec.structs import replace

from flow_components.geometry import Pose2
from flow_components.mapping.slam import correlative
from flow_components.mapping.slam.correlative import match_correlative
from flow_components.mapping.slam.icp import match_icp
from flow_components.mapping.slam.submap import build_submap, moved, scan_cloud, thinned
from support.floor_plans import CORRIDOR, ROOM, box, scan_at

TRUTH = Pose2(0.6, -0.3, 0.4)


def cloud_at(walls, pose, seed=0, **options):
    return scan_cloud(scan_at(walls, pose, np.random.default_rng(seed), **options), 30.0)


def submap_of(walls):
    poses = [Pose2(x) for x in (-0.8, -0.4, 0.0, 0.4, 0.8)]
    return build_submap(moved(cloud_at(walls, p, 1000 + i), p) for i, p in enumerate(poses))


def correlate(walls, truth, guess, metres=2.0, radians=1.0):
    points, target = thinned(cloud_at(walls, truth), 0.2), submap_of(walls).points
    return match_correlative(points, target, guess, metres=metres, radians=radians, least_score=0.5)


def test_normals_face_the_sensor_and_follow_the_mount():
    cloud = cloud_at(CORRIDOR, Pose2(), mount=Pose2(0.2, 0.1, 2.0), reach=4)
    assert np.abs(cloud[:, 1]) == pytest.approx(1, abs=0.04)
    assert np.mean(cloud[:, 3] * np.sign(cloud[:, 1])) < -0.97


@pytest.mark.parametrize(
    "fields",
    [
        {"ranges": np.array([np.nan, np.inf, -np.inf, 0, -1], np.float32)},
        {"ranges": np.zeros(0, np.float32)},
        {"angle_step": math.nan},
        {"mount": Pose2(math.inf)},
        {"range_min": 50.0},
    ],
)
def test_readings_that_mean_nothing_give_no_points(fields):
    scan = replace(scan_at(ROOM, Pose2(), np.random.default_rng(0)), **fields)
    assert scan_cloud(scan, 30.0).shape == (0, 4)


def test_icp_finds_the_pose_from_a_rough_guess():
    match = match_icp(cloud_at(ROOM, TRUTH), submap_of(ROOM), Pose2(0.8, -0.45, 0.32))
    assert match.pose == pytest.approx(TRUTH, abs=0.005)
    assert match.score > 0.85


def test_icp_ignores_what_the_submap_lacks():
    cluttered = np.concatenate([ROOM, box(1.5, -1.0, 2.0, 0.5), box(-3.9, 0, -3.8, 2)])
    match = match_icp(cloud_at(cluttered, TRUTH), submap_of(ROOM), Pose2(0.7, -0.2, 0.42))
    assert match.pose == pytest.approx(TRUTH, abs=0.01)


def test_icp_keeps_the_two_sides_of_a_thin_wall_apart():
    seen_from_below = moved(cloud_at(np.array([[(-5, 0), (5, 0)]]), Pose2(0, -1)), Pose2(0, -1))
    above = cloud_at(np.array([[(-5, 0.1), (5, 0.1)]]), Pose2(0, 1))
    match = match_icp(above, build_submap([seen_from_below]), Pose2(0.0, 1.0))
    assert match.pose.y == pytest.approx(1, abs=0.01)


def test_icp_covariance_has_the_shape_of_monte_carlo_and_covers_it():
    submap = submap_of(ROOM)
    matches = [match_icp(cloud_at(ROOM, TRUTH, seed), submap, TRUTH) for seed in range(150)]
    sampled = np.std([TRUTH.between(match.pose) for match in matches], axis=0)
    ratios = np.sqrt(np.diag(matches[0].covariance)) / sampled
    # It allows 4 cm for each point, where these have 1 cm.
    assert ratios == pytest.approx([4, 4, 4], rel=0.4)


def test_along_a_corridor_icp_keeps_the_prior_and_says_so():
    prior = 1 / np.array([0.05, 0.05, 0.05]) ** 2
    match = match_icp(
        cloud_at(CORRIDOR, Pose2()), submap_of(CORRIDOR), Pose2(0.2, 0.1, 0.05), prior
    )
    assert match.pose == pytest.approx((0.2, 0, 0), abs=0.01)
    along, across, _ = np.sqrt(np.diag(match.covariance))
    assert along == pytest.approx(0.05, rel=0.1)
    assert across < 0.005


def test_correlation_finds_a_pose_far_from_the_guess():
    found = correlate(ROOM, TRUTH, Pose2(-1.0, 1.2, -0.4))
    error = np.subtract(found.pose, TRUTH)
    assert np.abs(error).max() < 0.1
    assert error @ np.linalg.solve(found.covariance, error) < 11.3  # 99% of chi-square
    assert not found.ambiguous


def test_correlation_reports_a_corridor_as_ambiguous_and_long():
    found = correlate(CORRIDOR, Pose2(), Pose2(0.0, 0.3, 0.1))
    assert found.ambiguous
    assert found.covariance[0, 0] > 10 * found.covariance[1, 1]


def test_correlation_finds_nothing_in_another_room():
    points = thinned(cloud_at(np.array(box(-1, -1.5, 1.2, 1.5)), Pose2()), 0.2)
    target = submap_of(ROOM).points
    assert not match_correlative(points, target, Pose2(), metres=1, radians=1, least_score=0.5)


@pytest.mark.parametrize("seed", range(5))
def test_branch_and_bound_equals_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    levels = correlative._pyramid(rng.uniform(11, 70, (60, 2)), 3)
    cells = rng.integers(0, 80, (4, 30, 2)).astype(np.int32)
    padded, shifts = np.pad(levels[0], 30).astype(int), range(-9, 10)
    best = max(
        padded[turned[:, 1] + dy + 30, turned[:, 0] + dx + 30].sum()
        for turned in cells
        for dx in shifts
        for dy in shifts
    )
    assert correlative._search(levels, cells, 9, 0, (-1, 0, 0))[0] == best
