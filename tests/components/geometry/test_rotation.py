import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as Peer
from scipy.spatial.transform import Slerp

from flow_components.geometry import Rotation

RANDOM = np.random.default_rng(1)
AXES = [np.array(a) / np.linalg.norm(a) for a in itertools.product((-1, 0, 1), repeat=3) if any(a)]
ORDINARY = [Peer.from_quat(q) for q in RANDOM.normal(size=(100, 4))]
EXTREME = [
    Peer.from_rotvec(axis * angle)
    for axis in AXES
    for angle in (0, 1e-10, math.pi / 2, math.pi - 1e-9, math.pi)
]


def ours(peer):
    return Rotation.from_quaternion(peer.as_quat())


def assert_same(rotation, peer, within=1e-12):
    assert (Peer.from_quat(rotation).inv() * peer).magnitude() < within
    assert np.linalg.norm(rotation) == pytest.approx(1)


def test_every_form_of_a_rotation_agrees_with_scipy_even_at_half_turns():
    for peer in ORDINARY + EXTREME:
        rotation = ours(peer)
        assert_allclose(rotation.to_matrix(), peer.as_matrix(), atol=1e-12)
        assert_same(Rotation.from_matrix(peer.as_matrix()), peer)
        assert_same(Rotation.exp(peer.as_rotvec()), peer)
        assert_same(rotation, Peer.from_rotvec(rotation.log()))
        assert_same(rotation, Peer.from_euler("xyz", rotation.to_euler()), within=1e-8)
        axis, angle = rotation.to_axis_angle()
        assert angle == pytest.approx(peer.magnitude(), rel=1e-9, abs=1e-20)
        assert_same(Rotation.from_axis_angle(7 * axis, angle), peer)


def test_euler_angles_are_about_fixed_x_y_and_z():
    for peer in ORDINARY:
        assert_allclose(ours(peer).to_euler(), peer.as_euler("xyz"), atol=1e-10)
        assert_same(Rotation.from_euler(*peer.as_euler("xyz")), peer)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("short", [0, 1e-13, 1e-9, 1e-7, 1e-4])
def test_euler_angles_give_the_rotation_back_at_gimbal_lock(sign, short):
    peer = Peer.from_euler("xyz", [0.7, sign * (math.pi / 2 - short), -2.1])
    angles = ours(peer).to_euler()
    assert_same(Rotation.from_euler(*angles), peer, within=1e-8)
    if not short:
        assert angles == pytest.approx((0, sign * math.pi / 2, -2.1 - sign * 0.7))


def test_products_points_and_slerp_agree_with_scipy():
    points = np.arange(12).reshape(4, 3)
    for a, b in itertools.pairwise(ORDINARY):
        assert_same(ours(a).compose(ours(b)), a * b)
        assert_same(ours(a).between(ours(b)), a.inv() * b)
        assert_allclose(ours(a).apply(points), a.apply(points), atol=1e-12)
        assert_same(ours(a).interpolate(ours(b), 0.3), Slerp([0, 1], Peer.concatenate([a, b]))(0.3))


def test_a_matrix_printed_with_few_digits_is_accepted():
    assert_same(Rotation.from_matrix(ORDINARY[0].as_matrix().round(3)), ORDINARY[0], within=2e-3)


@pytest.mark.parametrize("matrix", [np.diag([1, 1, -1]), 2 * np.eye(3), np.eye(4)])
def test_a_matrix_that_is_no_rotation_is_refused(matrix):
    with pytest.raises(ValueError, match="not a rotation"):
        Rotation.from_matrix(matrix)


def test_a_zero_quaternion_or_axis_is_refused():
    with pytest.raises(ValueError, match="not a rotation"):
        Rotation.from_quaternion([0, 0, 0, 0])
    with pytest.raises(ValueError, match="no direction"):
        Rotation.from_axis_angle([0, 0, 0], 1)
