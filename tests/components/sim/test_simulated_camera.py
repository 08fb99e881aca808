from math import pi

import numpy as np
import pytest

import flow
from flow.testing import Harness
from flow_components.formats.calibration import write_calibration
from flow_components.geometry import Pose2, Pose3
from flow_components.messages import PoseEstimate
from flow_components.sim.built_in_worlds import maze
from flow_components.sim.camera import SimulatedCamera
from flow_components.sim.scene import Scene
from flow_components.sim.settings import Obstacle
from flow_components.sim.wall_markers import hang_markers
from flow_components.vision import depth_to_points, find_markers, pixels_of
from support.pictures import LENS, pixels_at

BASE = Pose2(2.6, 0.8, 0.1)  # facing the office's cupboard, whose front is at x = 3.8
SMALL = {"width": 160, "height": 120}


def shoot(**parameters):
    camera = Harness(SimulatedCamera, **parameters)
    camera.feed("truth", PoseEstimate(stamp=0.0, pose=BASE))
    return camera


def test_every_point_of_its_depth_is_on_the_floor_or_the_wall():
    (depth,) = shoot(sends_depth=True, field_of_view=0.6, **SMALL).sent("depth")
    x, _, z = Pose3.from_planar(BASE).compose(depth.mount).apply(depth_to_points(depth).points).T
    on_floor, on_wall = np.abs(z) < 1e-4, np.abs(x - 3.8) < 1e-3
    assert (on_floor | on_wall).all()
    assert 0.1 < on_floor.mean() < 0.9


def test_a_marker_appears_where_a_real_lens_would_put_it_and_only_from_the_front(tmp_path):
    write_calibration(tmp_path / "lens.yaml", LENS)
    markers = [(5, 3.79, 1.2, pi), (6, 3.79, 0.8, 0.0), (7, 4.7, 0.8, pi)]
    (image,) = shoot(calibration=tmp_path / "lens.yaml", markers=markers, marker_height=0.3).sent(
        "image"
    )
    corners = [(3.79, 1.3, 0.4), (3.79, 1.1, 0.4), (3.79, 1.1, 0.2), (3.79, 1.3, 0.2)]
    eye = Pose3.from_planar(BASE).compose(image.mount)
    found = find_markers(image, 0.2)
    assert found.ids == (5,)
    assert found.corners[0] == pytest.approx(pixels_at(LENS, eye.inverse().apply(corners)), abs=0.3)


def test_an_obstacle_is_red_once_it_appears_and_pictures_keep_their_period():
    camera = Harness(SimulatedCamera, obstacles=[Obstacle(3.4, 0.88, appears=0.5)], **SMALL)
    for step in range(10):
        camera.feed("truth", PoseEstimate(stamp=step / 10, pose=BASE))
    images = camera.sent("image")
    middles = [pixels_of(image)[40, 80].astype(int) for image in images]
    assert [image.stamp for image in images] == [0, 0.2, 0.4, 0.6, 0.8]
    assert [red > 2 * blue for red, _, blue in middles] == [False] * 3 + [True] * 2


def test_markers_hang_flat_on_walls_and_thin_out_to_fit_their_dictionary():
    grid = maze().grid
    markers = hang_markers(grid, 0.26, 1.0, 1000)
    assert len(markers) > 30
    for _, *pose in markers:
        behind, ahead = Scene(grid).cast(Pose2(*pose), np.array([pi, 0]), 9)
        assert behind < 0.04
        assert ahead > 0.25
    assert 5 < len(hang_markers(grid, 0.26, 1.0, 20)) <= 20


def test_a_camera_under_the_floor_is_refused():
    with pytest.raises(flow.InputError, match="above 0"):
        Harness(SimulatedCamera, mount=(0, 0, -0.1))
