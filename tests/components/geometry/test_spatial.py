import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.spatial.transform import Rotation as Peer

from flow_components.geometry import Pose2, Pose3, Rotation


def test_poses_multiply_and_invert_as_their_matrices_do():
    turns = map(Rotation.from_quaternion, np.random.default_rng(1).normal(size=(20, 4)))
    poses = [Pose3(i, -2, 0.1 * i, turn) for i, turn in enumerate(turns)]
    for a, b in itertools.pairwise(poses):
        first, second = a.to_matrix(), b.to_matrix()
        assert_allclose(a.compose(b).to_matrix(), first @ second, atol=1e-12)
        assert_allclose(a.inverse().to_matrix(), np.linalg.inv(first), atol=1e-12)
        assert_allclose(a.between(b).to_matrix(), np.linalg.solve(first, second), atol=1e-12)
        assert_allclose(a.apply([1, 2, 3]), (first @ [1, 2, 3, 1])[:3], atol=1e-12)
        assert_allclose(Pose3.from_matrix(first).to_matrix(), first, atol=1e-12)


@pytest.mark.parametrize("angle", [0, 1e-9, 0.9e-3, 1.1e-3, 1, math.pi - 1e-9])
def test_exp_is_the_matrix_exponential_and_log_undoes_it(angle):
    x, y, z = angle * np.array([2, -3, 6]) / 7
    twist = [1, -2, 0.5, x, y, z]
    generator = np.array([[0, -z, y, 1], [z, 0, -x, -2], [-y, x, 0, 0.5], [0, 0, 0, 0]])
    assert_allclose(Pose3.exp(twist).to_matrix(), expm(generator), atol=1e-12)
    assert_allclose(Pose3.exp(twist).log(), twist, atol=1e-12)


def test_a_planar_pose_turns_about_z():
    pose = Pose3.from_planar(Pose2(1, 2, -2.5))
    assert_allclose(pose.rotation.to_matrix(), Peer.from_euler("z", -2.5).as_matrix(), atol=1e-12)
    assert pose.to_planar() == pytest.approx((1, 2, -2.5))
