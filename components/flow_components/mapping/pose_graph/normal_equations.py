"""Sparse linear least squares over a graph, with a block of unknowns at each free vertex."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from flow_components.arrays import Floats

_RIDGE = 1e-13  # of the diagonal; keeps a direction that no edge measures from being singular


class NormalEquations:
    """The elimination order and the pattern of blocks are found once, for any number of solves."""

    def __init__(self, edges: NDArray[np.intp], free: NDArray[np.bool_]) -> None:
        self._vertices = len(free)
        self._order = np.flatnonzero(free)[_elimination_order(edges, free)]
        self._size = size = len(self._order)
        # Fixed vertices share one place past the end, which is summed and then cut off.
        place = np.full(len(free), size)
        place[self._order] = np.arange(size)
        self._ends = place[edges]
        rows, columns = self._ends[:, :, None], self._ends[:, None, :]
        keys = np.where((rows < size) & (columns < size), rows * size + columns, size * size)
        blocks, self._block_of = np.unique(keys.ravel(), return_inverse=True)
        blocks = blocks[blocks < size * size]
        self._columns = blocks % size
        self._row_starts = np.searchsorted(blocks, np.arange(size + 1) * size)
        self._diagonal = np.searchsorted(blocks, np.arange(size) * (size + 1))

    def solve(
        self, jacobians: Floats, weights: Floats, errors: Floats, damping: float = 0.0
    ) -> Floats:
        """The steps that minimise the weighted squares of `errors + jacobians @ steps`.

        With `n` unknowns at a vertex, each edge has a Jacobian `(k, 2 n)`, weights `(k, k)` and
        errors `(k, c)`: a column for each problem. The steps are `(vertices, n, c)`, and zero at
        fixed vertices. `damping` is Marquardt's.
        """
        n, problems = jacobians.shape[2] // 2, errors.shape[2]
        weighted = jacobians.mT @ weights
        products = (weighted @ jacobians).reshape(-1, 2, n, 2, n).swapaxes(2, 3)
        blocks = _sums(self._block_of, products.reshape(-1, n * n), len(self._columns))
        diagonal = blocks[self._diagonal, :: n + 1]
        blocks[self._diagonal, :: n + 1] = np.where(
            diagonal > 0, diagonal * (1 + damping + _RIDGE), 1.0
        )
        gradient = _sums(
            self._ends.ravel(), (weighted @ errors).reshape(-1, n * problems), self._size
        )
        matrix = sparse.bsr_array(
            (blocks.reshape(-1, n, n), self._columns, self._row_starts), shape=(self._size * n,) * 2
        )
        # It is symmetric, and the transpose of rows is columns at no cost.
        solution = _factor(matrix.tocsr().T, reorder=False).solve(-gradient.reshape(-1, problems))
        steps = np.zeros((self._vertices, n, problems))
        steps[self._order] = solution.reshape(-1, n, problems)
        return steps


def _sums(groups: NDArray[np.intp], rows: Floats, count: int) -> Floats:
    """The sum of the rows in each of the first `count` groups."""
    members = np.arange(len(groups) + 1)
    adder = sparse.csc_array((np.ones(len(groups)), groups, members), (count + 1, len(groups)))
    return np.asarray(adder @ rows)[:count]


def _elimination_order(edges: NDArray[np.intp], free: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The free vertices by minimum degree, which scipy offers only as part of a factorisation."""
    links = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(free),) * 2)
    both_ways = (links + links.T).tocsr()[free][:, free]
    dominant = sparse.diags_array(both_ways.sum(axis=1) + 1.0) - both_ways
    return np.argsort(_factor(dominant.tocsc(), reorder=True).perm_c)


def _factor(matrix: "sparse.csc_array[np.float64]", *, reorder: bool) -> "SuperLU[np.float64]":
    # Positive definite, so it needs no pivoting, which would spoil the order.
    return splu(
        matrix,
        permc_spec="MMD_AT_PLUS_A" if reorder else "NATURAL",
        diag_pivot_thresh=0.0,
        relax=1,
        panel_size=4,
        options={"SymmetricMode": True, "Equil": False},
    )
