import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as Peer

from flow_components.geometry.rigid_fit import fit_rigid


def test_a_turn_and_a_shift_in_the_plane_are_recovered():
    rotation, shift = fit_rigid(
        np.array([[0.0, 0], [2, 0], [0, 1]]), np.array([[5.0, 1], [5, 3], [4, 1]])
    )
    assert_allclose(rotation, [[0, -1], [1, 0]], atol=1e-12)
    assert_allclose(shift, [5, 1])


def test_stacked_fits_agree_with_scipy_and_are_never_mirrors():
    rng = np.random.default_rng(0)
    sources, targets = rng.normal(size=(2, 20, 5, 3))  # for about half, a mirror would fit better
    for source, target, rotation in zip(
        sources, targets, fit_rigid(sources, targets)[0], strict=True
    ):
        peer, _ = Peer.align_vectors(target - target.mean(0), source - source.mean(0))
        assert_allclose(rotation, peer.as_matrix(), atol=1e-9)
