"""Solving public pose graphs, beside GTSAM's Levenberg-Marquardt. FLOW_DATA names the data."""

import importlib
import tempfile
from collections.abc import Callable, Iterator

from bench.public_data import find_data
from bench.table import Row
from bench.timing import best_of
from flow_components.formats import PoseGraph, read_g2o, write_g2o
from flow_components.mapping.pose_graph import optimize_se2, optimize_se3

GRAPHS = ("city10000", "sphere2500", "intel", "MIT")
ROUNDS = 3


def with_flow(graph: PoseGraph) -> Callable[[], float]:
    optimize = optimize_se2 if graph.poses.shape[1] == 3 else optimize_se3
    return lambda: optimize(graph.poses, graph.edges, graph.measurements, graph.information).chi2


def with_gtsam(graph: PoseGraph) -> Callable[[], float]:
    gtsam = importlib.import_module("gtsam")
    is_spatial = graph.poses.shape[1] > 3
    with tempfile.TemporaryDirectory() as folder:
        write_g2o(file := f"{folder}/graph.g2o", graph)
        factors, guess = gtsam.readG2o(file, is_spatial)
    if is_spatial:
        held = gtsam.noiseModel.Isotropic.Sigma(6, 1e-3)
        factors.add(gtsam.PriorFactorPose3(0, guess.atPose3(0), held))
    else:
        held = gtsam.noiseModel.Isotropic.Sigma(3, 1e-3)
        factors.add(gtsam.PriorFactorPose2(0, guess.atPose2(0), held))

    def solve() -> float:
        poses = gtsam.LevenbergMarquardtOptimizer(factors, guess).optimize()
        return 2 * float(factors.error(poses))  # GTSAM's error is half the chi-square

    return solve


def measure() -> Iterator[Row]:
    if not (data := find_data()):
        return
    for name in GRAPHS:
        graph = read_g2o(data / "g2o" / f"{name}.g2o.gz")
        solvers = with_flow(graph), with_gtsam(graph)
        rounds = [[best_of(solve, 1) for solve in solvers] for _ in range(ROUNDS)]
        (ours, our_chi2), (theirs, their_chi2) = map(min, zip(*rounds, strict=True))
        yield Row(
            f"Optimising {name}, {len(graph.poses):,} poses",
            f"{ours:.3f} s, chi-square {our_chi2:.2f}",
            f"{theirs:.3f} s, chi-square {their_chi2:.2f}, GTSAM",
            f"{ours / theirs:.2f} of its time",
        )
