import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation as ScipyRotation

from flow.testing import Harness
from flow_components.clouds import downsample, estimate_normals, find_planes
from flow_components.clouds.consensus import consensus_pose, fit_pose
from flow_components.clouds.kd_tree import KdTree
from flow_components.clouds.plane_finder import PlaneFinder
from flow_components.clouds.planes import find_plane
from support import box_room


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_each_voxel_becomes_the_mean_of_its_points_and_their_colours():
    rows = [[0.1, 0.1, 0.1, 10], [-0.1, 0.1, 0.1, 7], [0.3, 0.5, 0.9, 20], [np.nan, 0, 0, 1]]
    np.testing.assert_allclose(downsample(rows, 1.0), [[0.2, 0.3, 0.5, 15], [-0.1, 0.1, 0.1, 7]])


def test_thinning_leaves_one_point_in_every_occupied_voxel(rng):
    points = rng.normal(size=(5000, 3))
    voxels = np.floor(downsample(points, 0.3) / 0.3).tolist()
    assert sorted(voxels) == np.unique(np.floor(points / 0.3), axis=0).tolist()


@pytest.mark.parametrize("size", [1, 5, 13, 24, 25, 1000])
@pytest.mark.parametrize("decimals", [0, 9], ids=["many alike", "all different"])
def test_neighbours_are_as_near_as_scipys(rng, size, decimals):
    points, queries = rng.normal(size=(size, 3)).round(decimals), rng.normal(size=(200, 3))
    found = KdTree(points).nearest(queries, 7, within=1.5)
    metres = np.where(found < 0, np.inf, np.linalg.norm(points[found] - queries[:, None], axis=2))
    np.testing.assert_allclose(
        metres, KDTree(points).query(queries, 7, distance_upper_bound=1.5)[0]
    )


def test_normals_inside_a_sphere_point_at_its_centre(rng):
    outward = rng.normal(size=(4000, 3))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    centre = np.array([1000.0, -20, 3])
    normals = estimate_normals(centre + outward, viewpoint=centre)
    assert (normals * outward).sum(axis=1).max() < -0.995


def test_a_normal_is_the_least_singular_vector_of_its_neighbours(rng):
    for _ in range(50):
        points = rng.normal(size=(8, 3)) @ rng.normal(size=(3, 3))
        least = np.linalg.svd(points - points.mean(axis=0))[2][2]
        assert abs(estimate_normals(points, 8)[0] @ least) == pytest.approx(1)


def test_points_that_span_no_plane_still_get_unit_normals():
    line = estimate_normals(np.outer(np.arange(9.0), [1, 2, 3]))
    np.testing.assert_allclose(line @ [1, 2, 3], 0, atol=1e-6)
    for normals in (line, estimate_normals(np.ones((5, 3))), estimate_normals([[1, 2, 3]])):
        np.testing.assert_allclose(np.linalg.norm(normals, axis=1), 1)


def test_a_tilted_plane_is_found_among_four_times_as_many_outliers(rng):
    normal = np.array([2, -1, 2]) / 3
    points = rng.uniform(-1, 1, (10_000, 3))
    points[:2000] -= np.outer(points[:2000] @ normal + rng.normal(0.4, 0.002, 2000), normal)
    plane, inliers = find_plane(points, rng, 0.008)
    np.testing.assert_allclose([*plane.normal, plane.offset], [*normal, 0.4], atol=1e-3)
    assert inliers[:2000].mean() > 0.99
    assert inliers[2000:].mean() < 0.02


def test_with_an_up_a_small_table_wins_over_a_large_wall(rng):
    wall, table = rng.uniform(0, 2, (3000, 3)), rng.uniform(0.2, 1, (600, 3))
    wall[:, 0], table[:, 2] = 2.0, 0.7
    points = np.vstack([wall, table])
    assert find_plane(points, rng)[0].normal == pytest.approx((-1, 0, 0))
    plane, _ = find_plane(points, rng, up=(0, 0, 1))
    np.testing.assert_allclose([*plane.normal, plane.offset], [0, 0, 1, -0.7], atol=2e-3)


def test_a_line_a_pair_and_a_haze_have_no_planes(rng):
    assert find_plane(np.outer(np.arange(50.0), [1, 2, 3]), rng) is None
    assert find_plane(np.eye(3)[:2], rng) is None
    assert find_planes(rng.uniform(size=(500, 3)), rng, min_points=100)[0] == []


def test_rows_with_colours_are_not_taken_for_twice_as_many_points(rng):
    with pytest.raises(ValueError, match="rows of x, y and z"):
        find_planes(rng.uniform(size=(500, 6)), rng)


def test_the_finder_takes_away_the_floor_and_ceiling_of_a_tilted_sensor():
    sensor = box_room.pose(-2, 0, 1, pitch=0.7)
    finder = Harness(PlaneFinder, max_tilt=0.1, min_share=0.1, tolerance=0.01)
    finder.feed("cloud", box_room.cloud(sensor, mount=sensor))
    (found,), (rest,) = finder.sent("planes"), finder.sent("rest")
    assert [plane.offset for plane in found.planes] == pytest.approx([1.03, -1.53], abs=0.002)
    assert len(rest.points) + sum(found.sizes) == 8000
    heights = sensor.apply(rest.points)[:, 2]
    assert -0.025 < heights.min() < heights.max() < 2.525


def test_the_pose_of_paired_points_is_scipys_and_never_a_mirror(rng):
    for _ in range(20):
        source, target = rng.normal(size=(2, 4, 3))
        turn, _ = ScipyRotation.align_vectors(target - target.mean(0), source - source.mean(0))
        pose = fit_pose(source, target)
        np.testing.assert_allclose(pose.rotation.to_matrix(), turn.as_matrix(), atol=1e-9)
        np.testing.assert_allclose(pose.apply(source.mean(0)), target.mean(0), atol=1e-9)


def test_a_consensus_is_found_when_nine_pairs_in_ten_are_wrong(rng):
    true, (source, target) = box_room.pose(1, 2, 3, 2.5, 1), rng.uniform(-5, 5, (2, 400, 3))
    target[:40] = true.apply(source[:40]) + rng.normal(0, 0.005, (40, 3))
    pose, inliers = consensus_pose(source, target, 0.05, rng)
    box_room.assert_near(pose, true, 0.005, 0.1)
    assert np.flatnonzero(inliers).tolist() == list(range(40))
