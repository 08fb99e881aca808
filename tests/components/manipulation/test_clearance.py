import numpy as np
import pytest
from scipy.optimize import lsq_linear

from bench.arms import OWN_ARM
from flow_components.manipulation import read_urdf
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.capsules import gaps_between, gaps_to_points
from flow_components.manipulation.clearance import Clearance
from flow_components.manipulation.tools import Jaws

ARM = Arm(read_urdf(OWN_ARM).chain(), Jaws(), 0.03)
BENT = (-0.8, 0.5, 1.5, 0.0, 1.14, 0.0)


def test_gaps_between_capsules_match_bounded_least_squares():
    capsules = np.random.default_rng(0).uniform(0, 1, (40, 2, 7))
    capsules[:10, 1, 3:6] = capsules[:10, 1, :3] + capsules[:10, 0, 3:6] - capsules[:10, 0, :3]
    capsules[10:15, 1, 3:6] = capsules[10:15, 1, :3]
    for a, b in capsules:
        spans = np.column_stack([a[3:6] - a[:3], b[:3] - b[3:6]])
        apart = np.linalg.norm(lsq_linear(spans, b[:3] - a[:3], (0, 1), "bvls").fun)
        assert gaps_between(a, b) == pytest.approx(apart - a[6] - b[6], abs=1e-7)


def test_an_arm_that_folds_onto_its_own_column_touches_itself():
    gaps = ARM.own_gap(ARM.bones(ARM.chain.frames([BENT, [0, 0.3, 2.6, 0, 1.5, 0]]), 0.05))
    assert gaps[0] > 0.02 and gaps[1] < 0


def test_clearance_from_points_is_the_nearest_capsules_and_errs_on_the_safe_side():
    rng = np.random.default_rng(0)
    points, poses = (
        rng.uniform([0, -0.6, 0], [0.6, 0, 0.5], (40, 3)),
        rng.normal(BENT, 0.2, (60, 6)),
    )
    bones = ARM.bones(ARM.chain.frames(poses), 0.05)
    exact = np.minimum([gaps_to_points(each, points).min() for each in bones], 0.015)
    found = Clearance(ARM, -1.0, points, np.zeros((0, 3)), 0.015)(poses, 0.05)
    assert np.ptp(exact) > 0.02 and (found <= np.maximum(exact, 0) + 1e-9).all()
    assert found[exact > 0] == pytest.approx(exact[exact > 0], abs=0.0015)
