from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from flow_components.estimation.association import Pairings, best_assignments
from flow_components.estimation.pose_belief import POSE, PoseBelief, corrected, landmark_positions
from flow_components.estimation.range_bearing import Sightings, expect, locate
from flow_components.geometry import Pose2

MOUNT = Pose2(0.3, -0.2, 0.4)


def test_the_sensor_model_has_the_slopes_of_finite_differences():
    def model(state):
        return expect(Pose2(*state[:3]), MOUNT, state[None, 3:])

    state = np.array([1.0, 2.0, 0.7, 3.0, 5.0])
    slopes = approx_fprime(state, lambda state: model(state)[0][0])
    assert model(state)[1][0] == pytest.approx(slopes, abs=1e-5)
    seen = Sightings(model(state)[0], np.eye(2)[None], np.array([0]), MOUNT)
    place, by_pose, _ = locate(Pose2(*state[:3]), seen)
    assert place[0] == pytest.approx(state[3:])
    slopes = approx_fprime(state[:3], lambda pose: locate(Pose2(*pose), seen)[0][0])
    assert by_pose[0] == pytest.approx(slopes, abs=1e-5)


def test_a_small_correction_is_the_textbook_one():
    rng = np.random.default_rng(0)
    root, columns = rng.normal(size=(9, 9)), np.array([0, 1, 2, 5, 6])
    belief, model = PoseBelief(rng.normal(size=9), root @ root.T), np.zeros((2, 9))
    model[:, columns], residual = rng.normal(size=(2, 5)), np.array([1e-6, -2e-6])
    after = corrected(belief, residual, model[:, columns], columns, np.eye(2))
    covariance = np.linalg.inv(np.linalg.inv(belief.covariance) + model.T @ model)
    assert after.covariance == pytest.approx(covariance, abs=1e-4)
    assert after.mean - belief.mean == pytest.approx(covariance @ model.T @ residual, rel=1e-3)


def test_a_large_turn_of_the_whole_map_keeps_its_shape():
    swing = np.array([0, 0, 1, 0, 4, -3, 0.0])  # how the state moves as it turns about the origin
    belief = PoseBelief(np.array([0, 0, 0, 4, 0, 0, 3.0]), np.outer(swing, swing))
    after = corrected(
        belief, np.array([np.pi / 2]), np.array([[0, 0, 1.0]]), POSE, np.eye(1) * 1e-12
    )
    assert landmark_positions(after) == pytest.approx(np.array([[0, 4], [-3, 0]]), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_same_best_assignments_as_trying_all(seed):
    rng = np.random.default_rng(seed)
    seen, of = np.divmod(np.arange(9), 3)
    noises = np.tile(0.3 * np.eye(2), (9, 1, 1))
    pairings = Pairings(seen, of, rng.normal(size=(9, 2)), rng.normal(size=(9, 2, 3)), noises, POSE)
    costs = []
    for choice in product([0, 1, 2, None], repeat=3):
        rows = [3 * row + feature for row, feature in enumerate(choice) if feature is not None]
        if len(set(of[rows])) == len(rows):
            cost = 4.0 * (3 - len(rows))
            if rows:
                model = np.vstack(pairings.jacobians[rows])
                spread = model @ model.T + 0.3 * np.eye(len(model))
                cost -= multivariate_normal(cov=spread).logpdf(pairings.residuals[rows].ravel())
            costs.append((cost, rows))
    belief = PoseBelief.at(Pose2(), np.eye(3))
    found = best_assignments(belief, pairings, np.full(3, 4.0), np.inf, count=4)
    assert found == [(pytest.approx(cost), rows) for cost, rows in sorted(costs)[:4]]


def test_a_large_map_gets_the_textbook_covariance_from_a_measurement_that_is_as_expected():
    rng = np.random.default_rng(0)
    root, columns = rng.normal(size=(303, 303)), np.array([0, 1, 2, 301, 302])
    before, model = root @ root.T, np.zeros((2, 303))
    model[:, columns] = rng.normal(size=(2, 5))
    gain = before @ model.T @ np.linalg.inv(model @ before @ model.T + np.eye(2))
    belief = PoseBelief(np.zeros(303), before)
    after = corrected(belief, np.zeros(2), model[:, columns], columns, np.eye(2))
    assert np.allclose(after.covariance, before - gain @ model @ before)
