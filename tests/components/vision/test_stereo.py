import sys

import numpy as np
import pytest

import flow
from flow.testing import Harness
from flow_components.geometry import Pose3, Rotation
from flow_components.messages import Image
from flow_components.vision import (
    match_stereo,
    opencv,
)
from flow_components.vision.depth import point_image
from flow_components.vision.stereo import StereoMatcher
from support.pictures import IDEAL, LENS, clouds, poster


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


def test_without_opencv_a_node_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    opencv._load.cache_clear()
    with pytest.raises(flow.InputError, match="pip install opencv-python-headless"):
        Harness(StereoMatcher)
