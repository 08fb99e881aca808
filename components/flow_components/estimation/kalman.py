"""The linear and the extended Kalman filter, and the gate that keeps outliers from them.

Steps replace `mean` and `covariance` and never write into them, so both may be kept or sent.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.geometry import wrap_angle


class _Belief:
    """A Gaussian over the state, and the steps that both filters share."""

    def __init__(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        self.mean: Floats = np.array(mean, np.float64, ndmin=1)
        self.covariance: Floats = np.array(covariance, np.float64, ndmin=2)
        if self.mean.ndim != 1 or self.covariance.shape != 2 * self.mean.shape:
            raise ValueError(
                f"a mean shaped (n,) needs a covariance shaped (n, n), "
                f"not {self.mean.shape} and {self.covariance.shape}"
            )

    def _spread(self, jacobian: Floats, noise: Floats) -> None:
        self.covariance = symmetric(jacobian @ self.covariance @ jacobian.T + noise)

    def _distance(self, residual: Floats, jacobian: Floats, noise: Floats) -> float:
        spread = jacobian @ self.covariance @ jacobian.T + noise
        return float(residual @ np.linalg.solve(spread, residual))

    def _correct(self, residual: Floats, jacobian: Floats, noise: Floats, gate: float) -> bool:
        cross = self.covariance @ jacobian.T
        information = np.linalg.inv(jacobian @ cross + noise)
        if not (np.isfinite(residual).all() and residual @ information @ residual <= gate):
            return False
        gain = cross @ information
        self.mean = self.mean + gain @ residual
        # Joseph's form stays positive even when the measurement is far sharper than the belief.
        self._spread(np.eye(len(gain)) - gain @ jacobian, gain @ noise @ gain.T)
        return True


class KalmanFilter(_Belief):
    """The best estimate of a linear system's state under Gaussian noise (Kalman, 1960).

    Each `noise` is a covariance. A `model` is the matrix that turns a state into a measurement.
    """

    def predict(self, transition: ArrayLike, noise: ArrayLike, control: ArrayLike = 0.0) -> None:
        """Move the state to `transition @ state + control`."""
        matrix = _matrix(transition)
        self.mean = matrix @ self.mean + np.asarray(control, np.float64)
        self._spread(matrix, _matrix(noise))

    def squared_distance(self, measured: ArrayLike, model: ArrayLike, noise: ArrayLike) -> float:
        """The squared Mahalanobis distance of a measurement from what is expected."""
        matrix = _matrix(model)
        return self._distance(_vector(measured) - matrix @ self.mean, matrix, _matrix(noise))

    def update(
        self, measured: ArrayLike, model: ArrayLike, noise: ArrayLike, gate: float = math.inf
    ) -> bool:
        """Take in a measurement. False if it is not finite, or its distance is over `gate`."""
        matrix = _matrix(model)
        return self._correct(_vector(measured) - matrix @ self.mean, matrix, _matrix(noise), gate)


class ExtendedKalmanFilter(_Belief):
    """The Kalman filter for models that the caller evaluates and differentiates at `mean`.

    `angles` are the indices of the states that wrap round. A `residual` is the measurement less
    what `mean` predicts, with its own angles wrapped.
    """

    def __init__(self, mean: ArrayLike, covariance: ArrayLike, angles: Sequence[int] = ()) -> None:
        super().__init__(mean, covariance)
        self._angles = tuple(angles)
        self._wrap()

    def predict(self, moved: ArrayLike, jacobian: ArrayLike, noise: ArrayLike) -> None:
        """Go to `moved`, where the motion takes `mean`. `jacobian` is its derivative by state."""
        self.mean = np.array(moved, np.float64, ndmin=1)
        self._wrap()
        self._spread(_matrix(jacobian), _matrix(noise))

    def squared_distance(self, residual: ArrayLike, jacobian: ArrayLike, noise: ArrayLike) -> float:
        """The squared Mahalanobis distance of a measurement from what is expected."""
        return self._distance(_vector(residual), _matrix(jacobian), _matrix(noise))

    def update(
        self, residual: ArrayLike, jacobian: ArrayLike, noise: ArrayLike, gate: float = math.inf
    ) -> bool:
        """Take in a measurement. False if it is not finite, or its distance is over `gate`."""
        taken = self._correct(_vector(residual), _matrix(jacobian), _matrix(noise), gate)
        if taken:
            self._wrap()
        return taken

    def _wrap(self) -> None:
        for index in self._angles:
            self.mean[index] = wrap_angle(float(self.mean[index]))


@lru_cache(maxsize=256)
def chi_square_gate(probability: float, dimensions: int) -> float:
    """The squared Mahalanobis distance within which this share of sound measurements falls."""
    if not 0 < probability <= 1 or dimensions < 1:
        raise ValueError("a gate needs a probability above 0 and up to 1, and 1 dimension or more")
    if probability == 1:
        return math.inf
    low, high = 0.0, 100.0 + 10 * dimensions
    for _ in range(60):
        middle = (low + high) / 2
        is_short = _chi_square_tail(middle, dimensions) > 1 - probability
        low, high = (middle, high) if is_short else (low, middle)
    return high


def _chi_square_tail(value: float, dimensions: int) -> float:
    """In closed form, because scipy is slow to import and absent from small robots."""
    half, odd = value / 2, dimensions % 2
    powers = (index + odd / 2 for index in range(dimensions // 2))
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return odd * math.erfc(math.sqrt(half)) + sum(terms)


def symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


def _vector(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, np.float64))


def _matrix(values: ArrayLike) -> Floats:
    return np.atleast_2d(np.asarray(values, np.float64))
