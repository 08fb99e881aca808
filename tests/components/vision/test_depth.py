import sys

import numpy as np
import pytest

import flow
from flow.testing import Harness
from flow_components.geometry import Pose3, Rotation
from flow_components.messages import DepthImage, Image
from flow_components.vision import (
    depth_to_points,
    disparity_to_depth,
    match_stereo,
    opencv,
    pixels_of,
)
from flow_components.vision.depth import DepthToPoints, point_image
from flow_components.vision.pinhole import CameraMount, project, rays_through
from flow_components.vision.rgbd_pairing import RgbdPairing
from flow_components.vision.stereo import StereoMatcher
from support.pictures import IDEAL, LENS, clouds, pixels_at, poster


def test_projection_agrees_with_opencv_and_rays_undo_it():
    lens = LENS._replace(distortion=(0.3, -0.1, 0.002, 0.001, 0.02, 0.5, 0.01, 0.02, *[1e-3] * 4))
    points = np.random.default_rng(0).uniform((-0.7, -0.5, 1), (0.7, 0.5, 3), (50, 3))
    pixels = pixels_at(lens, points)
    assert project(lens, points) == pytest.approx(pixels, abs=1e-9)
    assert rays_through(lens, pixels) == pytest.approx(points / points[:, 2:], abs=1e-8)
    assert np.isnan(project(lens, [0, 0, -1])).all()


def test_a_pixel_that_no_ray_reaches_has_none():
    barrel = IDEAL._replace(distortion=(-0.5, 0, 0, 0))  # r - r**3 / 2 is at most 0.544
    rays = rays_through(barrel, [(163 + 300 * r, 117) for r in (0.5, 0.6)])
    assert rays[0, 0] == pytest.approx((5**0.5 - 1) / 2)
    assert np.isnan(rays[1, 0])


def test_a_mount_tilts_down_pans_left_and_rolls_clockwise():
    assert CameraMount(tilt=np.pi / 6).optical().apply([0, 0, 2]) == pytest.approx([3**0.5, 0, -1])
    assert CameraMount(pan=np.pi / 2).optical().apply([1, 0, 2]) == pytest.approx([1, 2, 0])
    assert CameraMount(roll=np.pi / 2).optical().apply([1, 0, 0]) == pytest.approx([0, 0, -1])


def test_depth_is_focal_length_times_baseline_over_disparity():
    depth = disparity_to_depth([50, 12.5, 0, -1, np.nan, np.inf], 500, 0.1)
    assert depth.tolist() == [1, 4, np.inf, np.inf, np.inf, np.inf]


def test_the_points_of_a_slanted_wall_lie_in_its_plane():
    _, metres = poster(LENS, clouds(0, 8), 1, (0, 0.5, 0), (0, 0, 2))
    metres[0, :4] = 0, np.nan, np.inf, -1
    cloud = depth_to_points(DepthImage(stamp=0, metres=metres, calibration=LENS))
    assert len(cloud.points) == 320 * 240 - 4
    assert np.abs((cloud.points - (0, 0, 2)) @ (np.sin(0.5), 0, np.cos(0.5))).max() < 1e-3


def test_each_point_gets_the_colour_of_its_own_pixel_and_frame():
    rows, columns = np.indices((240, 320))
    rgb = np.dstack([columns // 2, rows, 0 * rows]).astype(np.uint8)
    metres = np.where(rows < 100, 20, 2).astype("f4")
    node = Harness(DepthToPoints, stride=4)
    node.feed("image", Image(stamp=0.0, pixels=rgb * 0))
    node.feed("depth", DepthImage(stamp=1.0, metres=metres, calibration=IDEAL, mount=Pose3(1)))
    node.feed("image", Image(stamp=1.01, pixels=rgb))
    (cloud,) = node.sent("cloud")
    assert (cloud.stamp, cloud.mount, len(cloud.points)) == (1, Pose3(1), 35 * 80)
    assert cloud.colours[:, :2] * [2, 1] == pytest.approx(pixels_at(IDEAL, cloud.points), abs=1e-3)


def test_with_no_colour_wired_depth_alone_gives_points():
    node = Harness(DepthToPoints, unwired=["image"])
    node.feed("depth", DepthImage(stamp=0.0, metres=np.ones((240, 320), "f4"), calibration=IDEAL))
    (cloud,) = node.sent("cloud")
    assert (cloud.points.shape, cloud.colours) == ((120 * 160, 3), None)


def test_stereo_finds_a_known_shift_and_guesses_nothing_on_a_blank_wall():
    wall = clouds(1)[:120, :220]
    wall[80:] = 99
    disparity = match_stereo(wall[:, :200].copy(), wall[:, 13:213].copy(), 30)
    assert np.abs(disparity[5:70, 20:190] - 13).max() < 0.5
    assert np.isnan(disparity[95:]).all()


@pytest.mark.parametrize("toe_in", [0.0, 0.05])
def test_two_distorted_cameras_measure_a_wall_even_if_they_are_not_parallel(toe_in):
    right = Pose3(0.12, 0.1 * toe_in, 0, Rotation.exp([0.3 * toe_in, -toe_in, 0.2 * toe_in]))
    wall = Pose3(0, 0, 1.5, Rotation.exp([0, 0.3, 0]))
    node = Harness(StereoMatcher, min_depth=0.8)
    for port, mount in (("left", Pose3()), ("right", right)):
        seen = mount.between(wall)
        grey, _ = poster(LENS, clouds(2), 2.8, seen.rotation.log(), seen.position)
        node.feed(port, Image(stamp=0.0, pixels=grey, calibration=LENS, mount=mount))
    (depth,) = node.sent("depth")
    errors = np.abs(wall.inverse().apply(depth.mount.apply(point_image(depth)))[..., 2])
    assert np.isfinite(errors).mean() > 0.75
    assert np.nanmedian(errors) < 0.015
    assert np.nanpercentile(errors, 98) < 0.05


def test_cameras_that_are_swapped_or_have_no_mounts_are_refused():
    for mount in (Pose3(), Pose3(-0.1)):
        node, blank = Harness(StereoMatcher), np.zeros((240, 320), np.uint8)
        node.feed("left", Image(stamp=0.0, pixels=blank, calibration=IDEAL))
        with pytest.raises(flow.InputError, match="not to its right"):
            node.feed("right", Image(stamp=0.0, pixels=blank, calibration=IDEAL, mount=mount))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "neither pixels nor jpeg"),
        ({"jpeg": b"\xff\xd8\xff\xe0"}, "damaged"),
        ({"pixels": np.zeros((4, 4, 4), np.uint8)}, r"shape \(4, 4, 4\)"),
        ({"pixels": np.zeros((4, 5), np.uint8), "calibration": LENS}, "5 by 4, but its calib"),
    ],
)
def test_an_unusable_image_says_why(fields, cause):
    with pytest.raises(flow.InputError, match=cause):
        pixels_of(Image(stamp=0.0, **fields))


def test_without_opencv_a_node_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    opencv._load.cache_clear()
    with pytest.raises(flow.InputError, match="pip install opencv-python-headless"):
        Harness(StereoMatcher)


def test_depth_is_paired_with_the_nearest_colour_of_a_fast_camera():
    pairing = RgbdPairing()
    for frame in range(5):
        assert pairing.add(Image(stamp=frame / 60, jpeg=b"")) is None
    depth = DepthImage(stamp=3 / 60, metres=np.ones((240, 320), np.float32), calibration=IDEAL)
    assert pairing.add(depth)[0].stamp == 3 / 60
