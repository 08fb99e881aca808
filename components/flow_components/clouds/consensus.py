"""The rigid motion between paired points: by least squares, and by RANSAC among wrong pairs."""

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.clouds.planes import samples_needed
from flow_components.geometry import Pose3
from flow_components.geometry.rigid_fit import fit_rigid

_MOST_SAMPLES = 400_000
_BATCH = 2048
_MOST_SCORED = 64  # of a batch
_REFITS = 3


def fit_pose(source: Floats, target: Floats) -> Pose3:
    """The pose that takes each source point nearest to its target."""
    rotation, shift = fit_rigid(source, target)
    return Pose3.from_matrix(np.column_stack([rotation, shift]))


def consensus_pose(
    source: Floats, target: Floats, tolerance: float, rng: np.random.Generator
) -> tuple[Pose3, NDArray[np.bool_]] | None:
    """The pose that brings most pairs within `tolerance` metres, and which pairs those are.

    The result is None if no three pairs agree.
    """
    if len(source) < 3:
        return None

    def agree(rotations: Floats, shifts: Floats) -> NDArray[np.bool_]:
        gaps = source @ rotations.mT + shifts[..., None, :] - target
        return np.asarray(np.einsum("...i,...i->...", gaps, gaps) <= tolerance * tolerance)

    best, tried, needed = np.zeros(len(source), np.bool_), 0, _MOST_SAMPLES
    while tried < needed:
        tried += _BATCH
        triples = rng.integers(len(source), size=(_BATCH, 3))
        # A rigid motion keeps a triangle's sides, which rules out most triples at little cost.
        for a, b in ((0, 1), (1, 2), (2, 0)):
            i, j = triples[:, a], triples[:, b]
            before, after = (np.linalg.norm(p[i] - p[j], axis=1) for p in (source, target))
            triples = triples[(np.abs(before - after) < tolerance) & (before > tolerance)]
        if len(triples) > _MOST_SCORED:
            tried -= _BATCH - _BATCH * _MOST_SCORED // len(triples)
            triples = triples[:_MOST_SCORED]
        if len(triples):
            votes = agree(*fit_rigid(source[triples], target[triples]))
            winner = votes[votes.sum(axis=1).argmax()]
            if winner.sum() > best.sum():
                best, needed = winner, min(samples_needed(winner.mean()), _MOST_SAMPLES)
    if best.sum() < 3:
        return None
    for _ in range(_REFITS):
        if (refitted := agree(*fit_rigid(source[best], target[best]))).sum() >= best.sum():
            best = refitted
    return fit_pose(source[best], target[best]), best
