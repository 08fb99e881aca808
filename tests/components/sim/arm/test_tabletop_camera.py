import numpy as np
import pytest

from flow.testing import Harness
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation.capsules import gaps_to_points
from flow_components.sim.arm.camera import TabletopCamera
from flow_components.sim.arm.solids import (
    TABLE,
    ArmTruth,
    Solid,
    distances_to,
)
from flow_components.vision.depth import depth_to_points

BOX = (0.04, 0.06, 0.05)


def test_every_point_that_the_camera_sees_lies_on_a_surface():
    tumbled = Rotation.from_euler(0.4, 1, 2)
    box = Solid("object", Pose3(0.3, 0.2, 0.1, tumbled), BOX)
    can = Solid("object", Pose3(0.5, -0.2, 0.1, tumbled), (0.05, 0.05, 0.1), True)
    bones = np.float32([[0.3, 0, 0.2, 0.5, 0.1, 0.4, 0.03]])
    camera = Harness(TabletopCamera, noise=0.0, dropouts=0.0)
    camera.feed("truth", ArmTruth(stamp=0.0, arm=bones, tool=Pose3(), solids=(TABLE, box, can)))
    [depth] = camera.sent("depth")
    points = depth.mount.apply(depth_to_points(depth).points)
    gaps = [*(distances_to(solid, points) for solid in (TABLE, box, can))]
    on = np.abs([*gaps, gaps_to_points(bones.astype(float), points)]) < 1e-6
    assert len(points) == 320 * 240 and on.any(axis=0).all() and on.sum(axis=1).min() > 200
    assert depth.metres[0, 0] == pytest.approx(1.0)
