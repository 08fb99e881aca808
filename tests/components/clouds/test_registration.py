import numpy as np
import pytest

from flow.testing import Harness, assert_replays, run_graph
from flow_components.clouds import guess_pose, register
from flow_components.clouds.cloud_mapper import CloudMapper
from flow_components.clouds.cloud_odometry import CloudOdometry
from flow_components.formats import Mesh, read_ply, read_tum, write_ply
from flow_components.geometry import Pose2, Pose3, Rotation
from flow_components.messages import PointCloud, PoseEstimate
from support.box_room import assert_near, clearance, cloud, lidar_points, pose

HERE, THERE = pose(-1, 0, 1), pose(-0.8, 0.15, 1.05, 0.08, 0.03)


@pytest.fixture(scope="module")
def lidar_pair(data):
    folder = data / "scans3d/small_gicp"
    source, target = (read_ply(folder / f"{name}.ply").points for name in ("source", "target"))
    return source, target, Pose3.from_matrix(np.loadtxt(folder / "T_target_source.txt"))


@pytest.mark.parametrize(
    ("metric", "metres", "degrees"), [("plane", 0.005, 0.1), ("point", 0.02, 0.3)]
)
def test_icp_finds_the_motion_between_two_noisy_scans(metric, metres, degrees):
    source, target = lidar_points(THERE, noise=0.005), lidar_points(HERE, seed=1, noise=0.005)
    fit = register(source, target, voxel=0.1, metric=metric)
    assert_near(fit.pose, HERE.between(THERE), metres, degrees)
    assert fit.converged


def test_icp_is_as_good_far_from_the_origin_and_among_clutter():
    far = pose(5e5, 4e6, 100, 1.0)
    clutter = np.random.default_rng(0).uniform(-1, 1, (1500, 3))
    source = np.vstack([lidar_points(THERE), clutter])
    fit = register(source, far.apply(lidar_points(HERE, seed=1)), far, voxel=0.1)
    assert_near(fit.pose, far.compose(HERE.between(THERE)), 0.01, 0.2)


def test_on_a_bare_floor_what_cannot_be_seen_keeps_its_guess():
    source, target = np.random.default_rng(0).uniform(-3, 3, (2, 3000, 3)) * [1, 1, 0]
    fit = register(source, target, pose(0.3, -0.2, 0.1, 0.2), voxel=0.1)
    assert_near(fit.pose, pose(0.3, -0.2, 0, 0.2), 1e-6, 1e-4)


@pytest.mark.parametrize("source", [np.empty((0, 3)), lidar_points(HERE, 500) + 100])
def test_clouds_that_do_not_meet_say_so(source):
    fit = register(source, lidar_points(HERE, 500))
    assert (fit.overlap, fit.converged, fit.pose) == (0, False, Pose3())


def test_features_find_a_turn_that_icp_alone_cannot():
    turned = pose(-0.5, -0.5, 1.2, 2.0, 0.5)
    source, target = lidar_points(turned, 20_000), lidar_points(HERE, 20_000, seed=1)
    guess = guess_pose(source, target, np.random.default_rng(0), voxel=0.2)
    fit = register(source, target, guess, voxel=0.2)
    assert_near(fit.pose, HERE.between(turned), 0.02, 0.3)
    assert register(source, target, voxel=0.2).overlap < 0.8 * fit.overlap


@pytest.mark.parametrize("metric", ["plane", "point"])
def test_the_public_lidar_pair_is_within_5_cm_and_half_a_degree(lidar_pair, metric):
    source, target, true = lidar_pair
    assert_near(register(source, target, metric=metric).pose, true, 0.05, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_public_lidar_pair_registers_from_any_pose(lidar_pair, seed):
    source, target, true = lidar_pair
    rng = np.random.default_rng(seed)
    thrown = Pose3(*rng.uniform(-20, 20, 3), Rotation.from_quaternion(rng.normal(size=4)))
    source = thrown.apply(source)
    fit = register(source, target, guess_pose(source, target, rng))
    assert_near(fit.pose.compose(thrown), true, 0.05, 0.5)


def test_odometry_passes_over_clouds_that_fit_nowhere_and_then_goes_on(caplog):
    odometry = Harness(CloudOdometry, voxel=0.25)
    haze = np.random.default_rng(0).uniform(20, 22, (100, 3)).astype(np.float32)
    odometry.feed("cloud", PointCloud(stamp=0.0, points=haze[:0]))
    odometry.feed("cloud", cloud(HERE, 1.0, mount=HERE))
    odometry.feed("cloud", PointCloud(stamp=2.0, points=haze, mount=HERE))
    odometry.feed("cloud", cloud(THERE, 3.0, mount=Pose3(np.nan)))
    odometry.feed("cloud", cloud(THERE, 4.0, mount=HERE, seed=1))
    assert [placed.stamp for placed in odometry.sent("placed")] == [1, 4]
    assert_near(odometry.sent("placed")[-1].mount, THERE, 0.02, 0.3)
    assert "too little in common" in caplog.text


def test_the_mapper_places_clouds_by_the_bases_pose_and_averages_their_colours():
    mapper = Harness(CloudMapper, resolution=0.5)
    for stamp, red in ((1.0, 10), (1.0, 20), (1.0, 60)):
        points, colours = np.float32([[1.1, 0.1, 0.1]]), np.uint8([[red, 0, 0]])
        mapper.feed(
            "cloud", PointCloud(stamp=stamp, points=points, colours=colours, mount=pose(0, 0, 2))
        )
    mapper.feed("pose", PoseEstimate(stamp=0.5, pose=Pose2(4, 0, np.pi / 2)))
    mapper.feed("pose", PoseEstimate(stamp=1.5, pose=Pose2(6, 0, np.pi / 2)))
    mapper.advance(5)
    (merged,) = mapper.sent("points")
    np.testing.assert_allclose(merged.points, [[4.9, 1.1, 2.1]], atol=1e-6)
    assert merged.colours.tolist() == [[30, 0, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("metric", "method"), [("plane", "CloudMapper"), ("point", "OctreeMapper")]
)
def test_the_register_graph_follows_a_walk_with_a_sudden_turn_and_replays(tmp_path, metric, method):
    walk = [pose(-3 + 0.25 * i, -0.06 * i, 1, 0.05 * i + 1.5 * (i > 6)) for i in range(12)]
    for i, sensor in enumerate(walk):
        write_ply(tmp_path / f"scan{i}.ply", Mesh(lidar_points(sensor, 20_000, i, noise=0.005)))
    out = tmp_path / "run"
    run = run_graph("register", {"clouds": tmp_path, "metric": metric, "method": method}, out=out)
    for (_, found), true in zip(read_tum(out / "trajectory.tum"), walk, strict=True):
        assert_near(found, walk[0].between(true), 0.05, 0.5)
    assert np.median(clearance(walk[0].apply(run.sent("mapper.points")[-1].points))) < 0.04
    assert (out / ("cloud.ply" if method == "CloudMapper" else "map.bt")).stat().st_size > 10_000
    assert max(abs(plane.normal[2]) for plane in run.sent("finder.planes")[-1].planes) > 0.999
    assert assert_replays(run).verdict == "identical"
