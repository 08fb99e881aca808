import numpy as np
import pytest
from msgspec.structs import replace

from flow.testing import Harness
from flow_components.mapping.surfaces.rgbd_odometry import RgbdOdometry
from support.box_room import assert_near, camera, frame


def follow(frames, colour=True, **params):
    odometry = Harness(RgbdOdometry, unwired=[] if colour else ["image"], **params)
    for depth, image in frames:
        if colour:
            odometry.feed("image", image)
        odometry.feed("depth", depth)
    return {sent.stamp: sent.pose for sent in odometry.sent("pose")}


@pytest.mark.parametrize("method", ["orb", "sift"])
def test_features_hold_odometry_along_a_flat_wall_where_shape_slides(method):
    views = [camera(2, y, 1.25) for y in (0.0, 0.3)]
    poses = follow(
        [frame(view, i, views[0], furniture=[]) for i, view in enumerate(views)], method=method
    )
    assert_near(poses[1], views[1], 0.01, 0.3)


def test_depth_alone_follows_small_steps_and_refuses_a_leap():
    views = [camera(-2 + 0.04 * i, 0.02 * i, 1.2, -0.4 + 0.015 * i, 0.2) for i in range(5)]
    views.insert(3, camera(2, 2, 1, 3))
    poses = follow([frame(view, i, views[0]) for i, view in enumerate(views)], colour=False)
    assert list(poses) == [0, 1, 2, 4, 5]
    assert_near(poses[5], views[5], 0.01, 0.3)


def test_depth_alone_does_not_take_a_turn_before_a_noisy_wall_for_a_slide():
    rng, views = np.random.default_rng(0), [camera(2, 0, 1.25, 0.025 * i) for i in range(6)]
    depths = [frame(view, i, views[0], furniture=[])[0] for i, view in enumerate(views)]
    noisy = [replace(d, metres=rng.normal(d.metres, 0.006).astype(np.float32)) for d in depths]
    assert_near(follow([(d, None) for d in noisy], colour=False)[5], views[5], 0.02, 0.3)
