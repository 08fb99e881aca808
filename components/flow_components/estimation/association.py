"""Which measurement is of which feature, judged jointly (Neira and Tardós, 2001).

All the measurements of one moment share the pose's error. Pairings that each pass the gate alone
may therefore contradict each other, and one sure pairing makes the rest easier.
"""

import heapq
from math import inf, log, tau
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats, Indices
from flow_components.estimation.pose_belief import PoseBelief

_MOST_STEPS = 300  # of a search; the likeliest branches come first, and the rest are given up
_MOST_CANDIDATES = 6  # features for one measurement


class Pairings(NamedTuple):
    """Measurements of two numbers each, with a row for each feature that one might be of."""

    measurements: Indices
    features: Indices
    residuals: Floats
    """Shaped (n, 2)."""
    jacobians: Floats
    """Shaped (n, 2, len(columns))."""
    noises: Floats
    """Shaped (n, 2, 2)."""
    columns: Indices
    """The states that the jacobians are by."""

    def stacked(self, rows: list[int]) -> tuple[Floats, Floats, Indices, Floats]:
        """These rows as one measurement, in the form that `corrected` takes."""
        count, each = len(rows), np.arange(len(rows))
        noise = np.zeros((count, 2, count, 2))
        noise[each, :, each, :] = self.noises[rows]
        return (
            self.residuals[rows].ravel(),
            self.jacobians[rows].reshape(2 * count, len(self.columns)),
            self.columns,
            noise.reshape(2 * count, 2 * count),
        )


class Assignment(NamedTuple):
    cost: float
    """The negative logarithm of its likelihood."""
    rows: list[int]
    """The pairings that it holds true."""


def squared_distances(residuals: Floats, spreads: Floats) -> Floats:
    """Mahalanobis distances, for residuals shaped (..., 2) and covariances (..., 2, 2)."""
    a, b, d = spreads[..., 0, 0], spreads[..., 0, 1], spreads[..., 1, 1]
    u, v = residuals[..., 0], residuals[..., 1]
    return np.asarray((d * u * u - 2 * b * u * v + a * v * v) / (a * d - b * b))


def nearest_within(distances: Floats, gate: float) -> tuple[Indices, Indices]:
    """The rows and columns of each row's few least distances that pass the gate. NaN never does."""
    passes = distances <= gate
    if passes.sum(axis=1).max(initial=0) > _MOST_CANDIDATES:
        passes &= distances.argsort(axis=1, kind="stable").argsort(axis=1) < _MOST_CANDIDATES
    rows, columns = passes.nonzero()
    return rows, columns


def best_assignments(
    belief: PoseBelief,
    pairings: Pairings,
    unpaired: Floats,
    gate: float,
    *,
    count: int = 1,
    exclusive: bool = True,
) -> list[Assignment]:
    """The `count` likeliest ways to pair the measurements, best first, by branch and bound.

    `unpaired` is each measurement's cost if it is of no known feature. A pairing must pass `gate`
    given those before it. If `exclusive`, a feature gives at most one of the measurements.
    """
    residual, jacobian, columns, noise = pairings.stacked(list(range(len(pairings.features))))
    spread = jacobian @ belief.covariance[np.ix_(columns, columns)] @ jacobian.T + noise
    features = pairings.features.tolist()
    choices: list[list[int]] = [[] for _ in unpaired]
    for row, measurement in enumerate(pairings.measurements.tolist()):
        choices[measurement].append(row)
    peaks = (log(tau) + np.log(np.linalg.det(pairings.noises)) / 2).tolist()
    # Those with the fewest choices go first, which keeps the tree narrow.
    levels = sorted(zip(choices, unpaired.tolist(), strict=True), key=lambda level: len(level[0]))
    least = [min([alone, *(peaks[row] for row in rows)]) for rows, alone in levels]
    least_to_come = [*np.cumsum(least[::-1])[::-1].tolist(), 0.0]
    found: list[tuple[float, list[int]]] = []  # a heap, with the worst on top
    steps = 0

    def bound() -> float:
        return -found[0][0] if len(found) == count else inf

    def search(depth: int, cost: float, taken: list[int], error: Floats, joint: Floats) -> None:
        nonlocal steps
        steps += 1
        rows, alone = levels[depth]
        options = [(alone, -1)]
        for row in rows:
            if not (exclusive and any(features[row] == features[other] for other in taken)):
                at = slice(2 * row, 2 * row + 2)
                ((a, b), (_, d)), (u, v) = joint[at, at].tolist(), error[at].tolist()
                area = a * d - b * b
                if area > 0 and (far := (d * u * u - 2 * b * u * v + a * v * v) / area) <= gate:
                    options.append((log(tau) + (far + log(area)) / 2, row))
        for price, row in sorted(options):
            total, chosen = cost + price, taken if row < 0 else [*taken, row]
            if total + least_to_come[depth + 1] >= bound() or (found and steps > _MOST_STEPS):
                return
            if depth + 1 == len(levels):
                keep = heapq.heappush if len(found) < count else heapq.heapreplace
                keep(found, (-total, chosen))
            elif row < 0:
                search(depth + 1, total, chosen, error, joint)
            else:
                search(depth + 1, total, chosen, *_given(row, error, joint))

    if not levels:
        return [Assignment(0.0, [])]
    search(0, 0.0, [], residual, spread)
    return [Assignment(-cost, sorted(rows)) for cost, rows in sorted(found, reverse=True)]


def _given(row: int, error: Floats, joint: Floats) -> tuple[Floats, Floats]:
    """All the residuals and their covariance, once this pairing is taken for true."""
    at = slice(2 * row, 2 * row + 2)
    (a, b), (_, d) = joint[at, at].tolist()
    gain = joint[:, at] @ (np.array(((d, -b), (-b, a))) / (a * d - b * b))
    return error - gain @ error[at], joint - gain @ joint[at]
