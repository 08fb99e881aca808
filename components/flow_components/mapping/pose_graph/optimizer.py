"""Levenberg-Marquardt over a pose graph."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flow_components.arrays import Floats
from flow_components.mapping.pose_graph.initial_guess import chordal_guess
from flow_components.mapping.pose_graph.normal_equations import NormalEquations
from flow_components.mapping.pose_graph.spaces import Planar, Space, Spatial

_TOLERANCE = 1e-6  # a step that gains less than this share of the cost is the last
_NEGLIGIBLE_COST = 1e-12
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e6


@dataclass(frozen=True)
class Solution:
    poses: Floats
    edge_chi2: Floats
    """Each edge's squared error, weighted by its information, with no robust kernel."""
    iterations: int
    converged: bool
    """False if the limit on iterations ended the search."""
    parts: int
    """How many connected parts the graph has."""

    @property
    def chi2(self) -> float:
        return float(self.edge_chi2.sum())


def optimize_se2(
    poses: ArrayLike,
    edges: ArrayLike,
    measurements: ArrayLike,
    information: ArrayLike,
    *,
    robust: ArrayLike | None = None,
    fixed: ArrayLike | None = None,
    iterations: int = 100,
    initialize: bool = True,
) -> Solution:
    """The poses `(N, 3)`, each `x y heading`, that best fit the measurements.

    Edge `(i, j)` measures pose `j` as seen from pose `i`, with a 3 by 3 information matrix.
    `robust` marks the edges that may be false: they get a Cauchy kernel, and a false one ends
    with a large `edge_chi2`. `fixed` marks the poses that stay; in a connected part with none,
    the first stays. `initialize` also searches from a guess of its own, and keeps the better
    result: turn it off when `poses` are nearly right.
    """
    problem = _Problem(Planar(), poses, edges, measurements, information, robust, fixed)
    return problem.solve(iterations, initialize)


def optimize_se3(
    poses: ArrayLike,
    edges: ArrayLike,
    measurements: ArrayLike,
    information: ArrayLike,
    *,
    robust: ArrayLike | None = None,
    fixed: ArrayLike | None = None,
    iterations: int = 100,
    initialize: bool = True,
) -> Solution:
    """As `optimize_se2`, for poses and measurements `x y z qx qy qz qw`.

    Information is 6 by 6: for the translation, then for the rotation vector in radians.
    """
    problem = _Problem(Spatial(), poses, edges, measurements, information, robust, fixed)
    return problem.solve(iterations, initialize)


class _Problem:
    def __init__(
        self,
        space: Space,
        poses: ArrayLike,
        edges: ArrayLike,
        measurements: ArrayLike,
        information: ArrayLike,
        robust: ArrayLike | None,
        fixed: ArrayLike | None,
    ) -> None:
        self._space = space
        self._given = _checked("poses", poses, None, space.width)
        ends = _checked("edges", edges, None, 2)
        vertices, count = len(self._given), len(ends)
        self._edges = ends.astype(np.intp)
        if ((self._edges != ends) | (ends < 0) | (ends >= vertices)).any():
            raise ValueError(f"edges must hold indices of poses, from 0 to {vertices - 1}")
        self._measured = _checked("measurements", measurements, count, space.width)
        weights = _checked("information", information, count, space.freedoms, space.freedoms)
        self._information = (weights + weights.mT) / 2
        self._robust = _marks("robust", robust, count)
        links = sparse.coo_array((np.ones(count), tuple(self._edges.T)), (vertices, vertices))
        self._parts, part_of = connected_components(links, directed=False)
        self._free = ~_anchors(part_of, _marks("fixed", fixed, vertices))
        # An edge that is as wrong as its information expects keeps three quarters of its weight.
        self._kernel_chi2 = 3.0 * space.freedoms

    def solve(self, iterations: int, initialize: bool) -> Solution:
        given = self._given
        is_settled = not self._free.any()
        if is_settled or iterations <= 0:
            return Solution(given, self._chi2(self._errors(given)), 0, is_settled, self._parts)
        equations = NormalEquations(self._edges, self._free)
        if not initialize:
            return self._descend(equations, given, iterations)
        guess = chordal_guess(
            self._space, equations, given, self._edges, self._measured, self._information
        )
        fresh = self._descend(equations, np.where(self._free[:, None], guess, given), iterations)
        # A false edge bends the guess, so then the poses given always get their turn.
        given_cost = self._cost(self._chi2(self._errors(given)))
        if not self._robust.any() and self._cost(fresh.edge_chi2) <= given_cost:
            return fresh
        warm = self._descend(equations, given, iterations)
        return min(warm, fresh, key=lambda solution: self._cost(solution.edge_chi2))

    def _descend(self, equations: NormalEquations, poses: Floats, iterations: int) -> Solution:
        errors = self._errors(poses)
        chi2 = self._chi2(errors)
        cost, damping = self._cost(chi2), 0.0
        for iteration in range(1, iterations + 1):
            jacobians = self._space.jacobians(*self._ends(poses))
            trust = np.where(self._robust, 1 / (1 + chi2 / self._kernel_chi2), 1.0)
            weights = trust[:, None, None] * self._information
            enough = _TOLERANCE * cost + _NEGLIGIBLE_COST
            while True:
                steps = equations.solve(jacobians, weights, errors[:, :, None], damping)[:, :, 0]
                moved = np.where(self._free[:, None], self._space.moved(poses, steps), poses)
                moved_errors = self._errors(moved)
                moved_chi2 = self._chi2(moved_errors)
                gain = cost - self._cost(moved_chi2)
                if gain > 0:
                    break
                if gain > -enough or damping > _MOST_DAMPING:
                    return Solution(poses, chi2, iteration, True, self._parts)
                damping = max(10 * damping, _LEAST_DAMPING)
            poses, errors, chi2, cost = moved, moved_errors, moved_chi2, cost - gain
            if gain < enough:
                return Solution(poses, chi2, iteration, True, self._parts)
            damping /= 10
        return Solution(poses, chi2, iterations, False, self._parts)

    def _ends(self, poses: Floats) -> tuple[Floats, Floats, Floats]:
        return poses[self._edges[:, 0]], poses[self._edges[:, 1]], self._measured

    def _errors(self, poses: Floats) -> Floats:
        if not len(self._edges):
            return np.zeros((0, self._space.freedoms))
        return self._space.errors(*self._ends(poses))

    def _chi2(self, errors: Floats) -> Floats:
        return np.asarray(np.einsum("mi,mij,mj->m", errors, self._information, errors))

    def _cost(self, chi2: Floats) -> float:
        cauchy = self._kernel_chi2 * np.log1p(chi2[self._robust] / self._kernel_chi2)
        return float(chi2[~self._robust].sum() + cauchy.sum())


def _anchors(part_of: NDArray[np.int32], fixed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """`fixed`, and the first pose of each connected part that would otherwise float."""
    parts, firsts = np.unique(part_of, return_index=True)
    anchors = fixed.copy()
    anchors[firsts[~np.isin(parts, part_of[fixed])]] = True
    return anchors


def _checked(name: str, values: ArrayLike, count: int | None, *row: int) -> Floats:
    array = np.array(values, np.float64)
    if not array.size:
        array = array.reshape(0, *row)
    if array.shape[1:] != row or count not in (None, len(array)):
        wanted = ", ".join(map(str, ("N" if count is None else count, *row)))
        raise ValueError(f"{name} must have the shape ({wanted}), not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name}[{np.argwhere(~np.isfinite(array))[0, 0]}] is not finite")
    return array


def _marks(name: str, marks: ArrayLike | None, count: int) -> NDArray[np.bool_]:
    array = np.zeros(count, bool) if marks is None else np.asarray(marks, bool)
    if array.shape != (count,):
        raise ValueError(f"{name} must be {count} booleans, not of shape {array.shape}")
    return array
