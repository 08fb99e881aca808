import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy import ndimage

from bench.camera_trials import drive
from flow.testing import assert_replays, run_graph
from flow_components.formats import read_map
from flow_components.formats.pictures import read_picture
from flow_components.sim.built_in_worlds import office
from support.pictures import clouds

SMALL = {"robot.camera.width": 320, "robot.camera.height": 240}


def replays(run):
    return assert_replays(run).verdict == "identical"


@pytest.mark.slow
def test_the_robot_localizes_from_markers_where_odometry_is_lost(tmp_path):
    worn_wheels = {"robot.hardware.wheels": {"radius_error": 0.01, "slip": 0.01}}
    outcome = drive(SMALL | worn_wheels | {"goal": [7, 4.2, 0]}, 1, tmp_path)
    assert outcome.error < 0.04
    assert outcome.odometry_error > 0.2
    assert outcome.from_goal < 0.15
    assert outcome.collisions == 0
    assert replays(tmp_path)


@pytest.mark.slow
def test_a_camera_draws_the_office_s_walls_and_places_an_obstacle(tmp_path):
    params = SMALL | {"goal": [3.4, 2.6, 1.57], "obstacles": [[3.2, 1.1, 0.15]]}
    run = run_graph("camera_map", params, out=tmp_path, keep=["locator.obstacles"])
    (metres,), (bearing,) = (
        getattr(run.sent("locator.obstacles")[0], n) for n in ("ranges", "bearings")
    )
    assert (1.5 + metres * np.cos(bearing), 1.2 + metres * np.sin(bearing)) == pytest.approx(
        (3.05, 1.1), abs=0.05
    )
    drawn = read_map(tmp_path / "map.yaml")
    x, y = drawn.origin.apply((np.argwhere(drawn.cells == 100)[:, ::-1] + 0.5) * 0.05).T
    to_wall = ndimage.distance_transform_edt(office().grid.cells == 0) * 0.05
    errors = np.minimum(
        to_wall[(y / 0.05).astype(int), (x / 0.05).astype(int)], np.hypot(x - 3.2, y - 1.1) - 0.15
    )
    assert len(errors) > 60
    assert (errors <= 0.1).mean() > 0.95
    assert replays(run)


@pytest.mark.slow
def test_stereo_on_the_moving_robot_agrees_with_the_true_depth(tmp_path):
    run = run_graph("stereo", {"duration": 2, "left.sends_depth": True}, out=tmp_path)
    assert len(run.sent("points.cloud")) >= 2
    for found, true in zip(run.sent("stereo.depth"), run.sent("left.depth"), strict=True):
        errors = np.abs(found.metres / true.metres - 1)[np.isfinite(found.metres)]
        assert len(errors) > 0.5 * true.metres.size
        assert np.median(errors) < 0.02
    assert read_picture(tmp_path / "depth/0001.jpg").shape == (480, 640, 3)
    assert replays(run)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sift", "orb"])
def test_the_matches_graph_finds_a_sideways_step_and_a_revisit(tmp_path, method):
    for number in (0, 1):
        cv2.imwrite(tmp_path / f"{number}.png", clouds(0)[:200, 20 * number :][:, :240])
        metres = np.full((200, 240), 2000, np.uint16)
        cv2.imwrite(tmp_path / f"{number}_depth.png", metres)
    params = {"frames": tmp_path, "intrinsics": [200, 200, 120, 100], "method": method}
    params |= {"places.min_age": 0, "places.period": 0, "matcher.feature_count": 400}
    run = run_graph("matches", params, out=tmp_path / "run")
    assert run.sent("matcher.matches")[0].motion.position == pytest.approx([0.2, 0, 0], abs=0.03)
    assert [found.earlier_stamp for found in run.sent("places.recognized")] == [0]
    assert replays(run)


@pytest.mark.parametrize("kind", ["Threshold", "Blur", "Edges", "Morphology"])
def test_the_video_graph_swaps_its_filter_and_draws_blobs(tmp_path, kind):
    bgr = np.zeros((60, 80, 3), np.uint8)
    bgr[20:40, 30:60, 2] = 255
    cv2.imwrite(tmp_path / "box.png", bgr)
    run = run_graph("video", {"log": tmp_path / "box.png", "filter": kind}, out=tmp_path / "run")
    assert read_picture(tmp_path / "run/filtered/0001.jpg").max() > 200
    red, green, _ = read_picture(tmp_path / "run/pictures/0001.jpg")[20, 45]
    assert green > red
    assert replays(run)


def test_importing_the_camera_s_components_loads_no_heavy_library():
    modules = ["vision", "sim.camera", "drivers.cameras.camera", "drivers.cameras.image_player"]
    code = "".join(f"import flow_components.{name};" for name in modules)
    code += "import sys; print({'cv2', 'numba', 'scipy', 'PIL'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
