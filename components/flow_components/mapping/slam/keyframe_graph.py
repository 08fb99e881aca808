"""The pose graph of a run's keyframes, which throws out loops that prove false."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.mapping.pose_graph import Solution, optimize_se2
from flow_components.mapping.slam.icp import inverse
from flow_components.mapping.slam.submap import as_pose

FEW_ITERATIONS = 3
"""Enough for a graph that has changed little since it was optimised."""
_ITERATIONS = 20
_FALSE_CHI2 = 50.0  # of a loop that is taken for false
_METRES_A_SIGMA = 20.0  # a doubtful step counts as this much travel for each metre of doubt


class Edge(NamedTuple):
    """Keyframe `later` as seen from keyframe `earlier`."""

    earlier: int
    later: int
    measured: Pose2
    information: Floats


_EDGE = np.dtype(
    [
        ("ends", np.int32, 2),
        ("measured", float, 3),
        ("information", float, (3, 3)),
        ("length", float),
        ("is_loop", bool),
    ]
)


class KeyframeGraph:
    def __init__(self) -> None:
        self.poses: Floats = np.zeros((0, 3))
        """A row of x, y and heading for each keyframe."""
        self.rejected = 0
        """How many loops have been thrown out."""
        self._edges = np.zeros(64, _EDGE)
        self._count = 0
        self._cost = 0.0

    @property
    def loops(self) -> int:
        return int(self._edges["is_loop"][: self._count].sum())

    def pose(self, keyframe: int) -> Pose2:
        return as_pose(self.poses[keyframe])

    def extend(self, motion: Pose2, covariance: Floats) -> None:
        """Add a keyframe, at `motion` from the last. The first is at `motion` from the origin."""
        last = len(self.poses) - 1
        if last < 0:
            self.poses = np.array([motion], float)
            return
        self.poses = np.vstack([self.poses, self.pose(last).compose(motion)])
        doubt = math.sqrt(covariance.trace())
        length = math.hypot(motion.x, motion.y) + _METRES_A_SIGMA * doubt
        self._add(Edge(last, last + 1, motion, inverse(covariance)), length, is_loop=False)

    def add_loop(self, edge: Edge) -> None:
        self._add(edge, 1 + math.hypot(*edge.measured[:2]), is_loop=True)

    def error(self, edge: Edge) -> Pose2:
        """How far the poses are from what an edge measured."""
        return edge.measured.between(self.pose(edge.earlier).between(self.pose(edge.later)))

    def separations(self) -> Floats:
        """Metres along the edges from the last keyframe to each: a measure of relative drift."""
        edges, size = self._edges[: self._count], len(self.poses)
        links = sparse.csr_array((edges["length"], tuple(edges["ends"].T)), shape=(size, size))
        return np.asarray(dijkstra(links, directed=False, indices=[size - 1])[0])

    def close(self, witnesses: list[Edge]) -> bool:
        """Add a loop's edges, unless the rest of the graph objects more than they are worth."""
        self.optimize(FEW_ITERATIONS)
        before, first = self._cost, self._count
        for edge in witnesses:
            self.add_loop(edge)
        # No robust kernel for these yet: it would ignore a true loop across much drift.
        robust = self._edges["is_loop"][: self._count].copy()
        robust[first:] = False
        solution = self._solve(robust, _ITERATIONS)
        if self._capped_cost(solution) - before > _FALSE_CHI2 * len(witnesses):
            self._count = first
            return False
        self.poses = solution.poses
        self.optimize(FEW_ITERATIONS)
        return True

    def optimize(self, iterations: int = _ITERATIONS) -> None:
        """Loops have a robust kernel. Those that still do not fit go, and their pull with them."""
        while self._count:
            edges = self._edges[: self._count]
            solution = self._solve(edges["is_loop"], iterations)
            self.poses, self._cost = solution.poses, self._capped_cost(solution)
            kept = edges[~edges["is_loop"] | (solution.edge_chi2 < _FALSE_CHI2)]
            if len(kept) == self._count:
                break
            self.rejected += self._count - len(kept)
            self._count = len(kept)
            self._edges[: self._count] = kept

    def _solve(self, robust: NDArray[np.bool_], iterations: int) -> Solution:
        edges = self._edges[: self._count]
        problem = self.poses, edges["ends"], edges["measured"], edges["information"]
        return optimize_se2(*problem, robust=robust, iterations=iterations, initialize=False)

    def _capped_cost(self, solution: Solution) -> float:
        """Chi-square, where no loop costs more than throwing it out does."""
        caps = np.where(self._edges["is_loop"][: self._count], _FALSE_CHI2, np.inf)
        return float(np.minimum(solution.edge_chi2, caps).sum())

    def _add(self, edge: Edge, length: float, *, is_loop: bool) -> None:
        if self._count == len(self._edges):
            self._edges = np.concatenate([self._edges, np.zeros_like(self._edges)])
        self._edges[self._count] = (edge[:2], edge.measured, edge.information, length, is_loop)
        self._count += 1
