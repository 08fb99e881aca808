"""How far an estimated track and its landmarks are from the truth."""

import numpy as np

from flow_components.arrays import Floats
from flow_components.estimation.landmark_localization import fit_pose
from flow_components.estimation.messages import LandmarkMap
from flow_components.geometry import Pose2

_LONGEST_GAP = 1.0  # seconds between two true poses, for an estimate between them to be scored
_ROUNDS = 30


def matched_positions(track: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """Both hold rows of stamp, x and y. Returns the track's positions, and the truth's then."""
    if len(truth) < 2:
        return np.empty((0, 2)), np.empty((0, 2))
    truth = truth[truth[:, 0].argsort(kind="stable")]
    after = np.searchsorted(truth[:, 0], track[:, 0]).clip(1, len(truth) - 1)
    begins, ends = truth[after - 1, 0], truth[after, 0]
    track = track[(begins <= track[:, 0]) & (track[:, 0] <= ends) & (ends - begins <= _LONGEST_GAP)]
    true = [np.interp(track[:, 0], truth[:, 0], truth[:, axis]) for axis in (1, 2)]
    return track[:, 1:], np.column_stack(true)


def rms(points: Floats, targets: Floats) -> float:
    return float(np.sqrt(((points - targets) ** 2).sum(axis=1).mean()))


def landmark_errors(
    estimated: LandmarkMap, true: LandmarkMap, use_ids: bool, guess: Pose2
) -> tuple[dict[str, float], Pose2]:
    """How many true landmarks were found and the RMS after the best rigid fit, and that fit.

    Without ids each estimate is scored against the nearest true landmark, so that copies and
    phantoms count as errors. That fit starts from `guess`.
    """
    if use_ids:
        rows = [row for row, name in enumerate(estimated.ids) if name in true.ids]
        points = estimated.positions[rows]
        partners = np.array([true.ids.index(estimated.ids[row]) for row in rows], np.intp)
    else:
        points, fit = estimated.positions, guess
        for _ in range(_ROUNDS):
            apart = fit.apply(points)[:, None] - true.positions
            partners = (apart**2).sum(axis=2).argmin(axis=1)
            fit = fit_pose(points, true.positions[partners])
    found = len(np.unique(partners))
    errors: dict[str, float] = {"true_landmarks": len(true.ids), "found_landmarks": found}
    if found < 2:
        return errors, Pose2()
    fit = fit_pose(points, true.positions[partners])
    return errors | {"landmark_rms": rms(fit.apply(points), true.positions[partners])}, fit
