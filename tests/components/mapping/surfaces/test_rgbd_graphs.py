import numpy as np
import PIL.Image
import pytest

from flow.testing import assert_replays, run_graph
from flow_components.clouds import find_planes
from flow_components.formats import read_ply, read_tum
from flow_components.geometry import Pose3, Rotation
from support.box_room import LENS, assert_near, camera, clearance, frame


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rgbd_map", "rgbd_odometry"])
def test_the_ready_graphs_rebuild_a_room_from_a_full_turn_and_replay(tmp_path, name):
    views = [camera(-1 + 0.5 * np.cos(a), 0.5 * np.sin(a), 1.3, a, 0.2) for a in np.arange(25) / 4]
    for i, view in enumerate(views):
        depth, image = frame(view)
        PIL.Image.fromarray(image.pixels).save(tmp_path / f"{i}.png")
        millimetres = (1000 * depth.metres).round().astype(np.uint16)
        PIL.Image.fromarray(millimetres).save(tmp_path / f"{i}_depth.png")
    # Odometry is given the first pose for every frame, so that it cannot lean on the others.
    given = views if name == "rgbd_map" else views[:1] * len(views)
    np.savetxt(tmp_path / "pose.txt", [[*view[:3], *view.rotation] for view in given])
    params = {"frames": tmp_path, "intrinsics": list(LENS[2:6]), "resolution": 0.04}
    run = run_graph(name, params, out=tmp_path / "run")
    points = read_ply(tmp_path / "run/surface.ply").points
    allowed = 0.02 if name == "rgbd_map" else 0.04  # odometry drifts
    assert np.quantile(clearance(points), 0.95) < allowed
    assert (np.ptp(points, axis=0) > [8, 6, 2]).all()
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rgbd_map", "rgbd_odometry"])
def test_the_five_public_frames_fuse_into_a_room_with_a_floor_and_a_wall(data, tmp_path, name):
    folder = data / "rgbd/slambook_5frames"
    run_graph(name, {"frames": folder, "intrinsics": [518, 519, 325.5, 253.5]}, out=tmp_path)
    points = read_ply(tmp_path / "surface.ply").points
    floor, *others = find_planes(points, np.random.default_rng(0), 0.03, min_points=5000)[0]
    assert abs(floor.normal[1]) > 0.9  # y is down for the camera
    assert min(abs(np.dot(floor.normal, other.normal)) for other in others) < 0.05
    if name == "rgbd_odometry":
        found = read_tum(tmp_path / "trajectory.tum")
        for (_, pose), row in zip(found, np.loadtxt(folder / "pose.txt"), strict=True):
            assert_near(pose, Pose3(*row[:3], Rotation.from_quaternion(row[3:])), 0.08, 1.5)
