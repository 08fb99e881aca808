import numpy as np
import pytest
from scipy.stats import chi2

from flow_components.estimation import ExtendedKalmanFilter, KalmanFilter, chi_square_gate
from flow_components.geometry import wrap_angle


def test_updates_equal_weighted_least_squares():
    rng = np.random.default_rng(0)
    models, measured, variances = rng.normal(size=(9, 3)), rng.normal(size=9), rng.uniform(1, 2, 9)
    kalman = KalmanFilter(np.zeros(3), 4 * np.eye(3))
    for row in zip(measured, models, variances, strict=True):
        assert kalman.update(*row)
    covariance = np.linalg.inv(np.eye(3) / 4 + models.T / variances @ models)
    assert kalman.covariance == pytest.approx(covariance)
    assert kalman.mean == pytest.approx(covariance @ models.T @ (measured / variances))


def test_a_random_walk_settles_at_the_golden_ratio():
    kalman = KalmanFilter(0, 100)
    for _ in range(40):
        kalman.update(0, 1, 1)
        kalman.predict(1, 1)
    assert kalman.covariance[0, 0] == pytest.approx((1 + 5**0.5) / 2)


def test_a_tracker_is_as_wrong_as_its_covariance_says():
    rng, runs, errors = np.random.default_rng(1), 150, []
    transition, sigmas, push = np.array([[1, 0.5], [0, 1]]), np.array([0.1, 0.3]), (0.0, 0.2)
    for _ in range(runs):
        state, kalman = rng.normal(size=2), KalmanFilter([0, 0], np.eye(2))
        for _ in range(8):
            state = rng.normal(transition @ state + push, sigmas)
            kalman.predict(transition, np.diag(sigmas**2), push)
            kalman.update(rng.normal(state[0], 0.5), [1, 0], 0.25)
        errors.append(
            (state - kalman.mean) @ np.linalg.solve(kalman.covariance, state - kalman.mean)
        )
    assert 0.005 < chi2.cdf(sum(errors), 2 * runs) < 0.995


@pytest.mark.parametrize("measured", [7.0, np.nan, np.inf])
def test_a_refused_measurement_changes_nothing(measured):
    kalman = KalmanFilter(0, 3)
    assert kalman.squared_distance(7, 1, 1) == pytest.approx(49 / 4)
    assert not kalman.update(measured, 1, 1, gate=12)
    assert (kalman.mean[0], kalman.covariance[0, 0]) == (0, 3)


def test_angles_are_averaged_across_the_seam():
    kalman = ExtendedKalmanFilter([3.1], [[1.0]], angles=[0])
    kalman.update(wrap_angle(-2.9 - 3.1), 1, 1)
    assert kalman.mean[0] == pytest.approx(0.1 - np.pi)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 6, 25])
@pytest.mark.parametrize("probability", [0.5, 0.95, 0.99999])
def test_gates_match_scipy(probability, dimensions):
    assert chi_square_gate(probability, dimensions) == pytest.approx(
        chi2.ppf(probability, dimensions)
    )
