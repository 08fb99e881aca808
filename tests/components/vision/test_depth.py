import numpy as np
import pytest

from flow.testing import Harness
from flow_components.geometry import Pose3
from flow_components.messages import DepthImage, Image
from flow_components.vision import (
    depth_to_points,
    disparity_to_depth,
)
from flow_components.vision.depth import DepthToPoints
from flow_components.vision.rgbd_pairing import RgbdPairing
from support.pictures import IDEAL, LENS, clouds, pixels_at, poster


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


def test_depth_is_paired_with_the_nearest_colour_of_a_fast_camera():
    pairing = RgbdPairing()
    for frame in range(5):
        assert pairing.add(Image(stamp=frame / 60, jpeg=b"")) is None
    depth = DepthImage(stamp=3 / 60, metres=np.ones((240, 320), np.float32), calibration=IDEAL)
    assert pairing.add(depth)[0].stamp == 3 / 60
