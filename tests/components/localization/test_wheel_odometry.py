import numpy as np
import pytest
from numpy.testing import assert_allclose

from flow_components.control import Ackermann, Differential, Mecanum, Tricycle
from flow_components.control.chassis import count_change
from flow_components.control.drive_models import slip_errors
from flow_components.geometry import Pose2
from flow_components.localization.wheel_odometry import DeadReckoning

TRACK, WHEELBASE, SLIP, STEERING_SLIP = 0.4, 0.5, 0.004, 0.004


@pytest.mark.parametrize(
    ("before", "after", "modulus", "change"),
    [(65530, 4, 2**16, 10), (4, 65530, 2**16, -10), (32767, -32768, 2**16, 1), (358, 1, 360, 3)],
)
def test_counters_wrap_either_way(before, after, modulus, change):
    assert count_change(before, after, modulus) == change


def textbook_step(model, wheels, steering):
    """The step as a complex number, and the turn."""
    if isinstance(model, Differential):
        return wheels.mean(axis=0), (wheels[1] - wheels[0]) / TRACK
    if isinstance(model, Ackermann):
        return wheels.mean(axis=0), wheels.mean(axis=0) * np.tan(steering) / WHEELBASE
    if isinstance(model, Tricycle):
        return wheels[0] * np.cos(steering), wheels[0] * np.sin(steering) / WHEELBASE
    arm = (TRACK + WHEELBASE) / 2
    rolling = [[1, -1, -arm], [1, 1, arm], [1, 1, -arm], [1, -1, arm]]
    forward, left, turn = np.linalg.pinv(rolling) @ wheels
    return forward + 1j * left, turn


DRIVES = {
    "straight": (Differential(TRACK), [((0.05, 0.05), 0)] * 60),
    "curve": (Differential(TRACK), [((0.02, 0.03), 0)] * 80),
    "turn and reverse": (
        Differential(TRACK),
        [((0.05, 0.05), 0)] * 30 + [((-0.02, 0.02), 0)] * 15 + [((-0.04, -0.05), 0)] * 30,
    ),
    "car": (Ackermann(TRACK, WHEELBASE), [((0.04, 0.05), 0.3)] * 40 + [((-0.05, -0.05), 0)] * 20),
    "tricycle": (Tricycle(WHEELBASE), [((0.05,), 0.2)] * 40 + [((0.03,), -1.5)] * 20),
    "mecanum": (
        Mecanum(TRACK, WHEELBASE),
        [((-0.04, 0.05, 0.04, -0.03), 0)] * 40 + [((0.05, 0.0, 0.0, 0.05), 0)] * 30,
    ),
}


@pytest.mark.parametrize("name", DRIVES)
def test_odometry_covariance_matches_monte_carlo(name):
    (model, steps), runs = DRIVES[name], 20_000
    rng = np.random.default_rng(3)
    position, heading = np.zeros(runs, complex), np.zeros(runs)
    reckoning = DeadReckoning()
    for rolled, steering in steps:
        errors = slip_errors(model, rolled, steering, SLIP, STEERING_SLIP)
        reckoning.advance(model.forward(rolled, steering), errors)
        wheels = np.array([rng.normal(d, SLIP * abs(d) ** 0.5, runs) for d in rolled])
        angles = rng.normal(steering, STEERING_SLIP / np.abs(rolled).mean() ** 0.5, runs)
        step, turn = textbook_step(model, wheels, angles)
        position += step * np.exp(1j * (heading + turn / 2))
        heading += turn
    errors = np.array([position.real, position.imag, heading]).T - reckoning.pose
    errors[:, 2] = np.angle(np.exp(1j * errors[:, 2]))
    whitened = np.linalg.solve(np.linalg.cholesky(reckoning.covariance), errors.T)
    assert_allclose(np.cov(whitened), np.eye(3), atol=0.07)
    assert_allclose(errors.mean(axis=0), 0, atol=2e-3)


@pytest.mark.parametrize("turn", [0, 5e-5, 0.01, 2.0])
def test_two_long_sideways_steps_spread_as_finite_differences_say(turn):
    def end(v):
        return np.array(Pose2.exp(v[:3]).compose(Pose2.exp(v[3:])))

    values = np.array([1, 2, 0.5, 0.8, -0.3, turn])
    jacobian = np.array([end(values + d) - end(values - d) for d in 1e-6 * np.eye(6)]).T / 2e-6
    variances = np.arange(1.0, 7.0)
    reckoning = DeadReckoning()
    for part in (slice(3), slice(3, 6)):
        reckoning.advance(values[part], np.diag(variances[part] ** 0.5))
    assert_allclose(reckoning.pose, end(values))
    assert_allclose(reckoning.covariance, jacobian * variances @ jacobian.T, atol=1e-7)
