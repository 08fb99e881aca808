"""EKF localization on a map of point landmarks (Thrun, Burgard and Fox, chapter 7)."""

from itertools import combinations
from math import atan2

import numpy as np

from flow_components.arrays import Floats, Mask
from flow_components.estimation.association import (
    Pairings,
    best_assignments,
    nearest_within,
    squared_distances,
)
from flow_components.estimation.kalman import chi_square_gate
from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.estimation.pose_belief import POSE, PoseBelief, corrected
from flow_components.estimation.range_bearing import Sightings, expect, locate
from flow_components.geometry import Pose2, wrap_angle
from flow_components.geometry.rigid_fit import fit_rigid
from flow_components.messages import RangeBearings

# Costs are negative log densities over range and bearing.
_CLUTTER_COST = 5.0
_WRONG_ID_COST = 20.0
_DOUBTS_BEFORE_A_JUMP = 5  # moments in a row at which most sightings contradict the belief
_VAGUEST_HEADING = 0.3  # radians; a pose from sightings alone must be at least this sure
_REMEMBERED = 12  # landmarks from which a pose is sought


class LandmarkLocalization:
    """Follows a pose. With none, or a wrong one, it finds it from landmarks that have ids."""

    def __init__(
        self, landmarks: LandmarkMap, *, gate: float = 0.999, recover: bool = True
    ) -> None:
        self.landmarks = landmarks
        self.belief: PoseBelief | None = None
        """None until `place` gives one, or the landmarks do."""
        self.used = self.rejected = self.jumps = 0
        """Counts of sightings that passed the gate, of those that did not, and of recoveries."""
        self._gate, self._recover = chi_square_gate(gate, 2), recover
        self._doubts = 0
        # By id: where each was last seen, in the base's present frame, and that covariance.
        self._recent: dict[int, tuple[Floats, Floats]] = {}

    def place(self, belief: PoseBelief) -> None:
        """Go on from this pose."""
        self.belief, self._doubts, self._recent = belief, 0, {}

    def move(self, step: Pose2, noise: Floats) -> None:
        """Take a step in the base's own frame, whose covariance is `noise`."""
        if self.belief is not None:
            self.belief = self.belief.moved(step, noise)
        back = step.inverse()
        turn = back.to_matrix()[:2, :2]
        for name, (point, spread) in self._recent.items():
            by_step = np.array([[1, 0, step.y - point[1]], [0, 1, point[0] - step.x]])
            widened = turn @ (spread + by_step @ noise @ by_step.T) @ turn.T
            self._recent[name] = back.apply(point), widened

    def observe(self, seen: RangeBearings, noise: SensorNoise) -> None:
        """Take in the sightings of one moment. Those of ids that the map lacks are passed over."""
        sightings = Sightings.of(seen, noise)
        same_id = sightings.ids[:, None] == np.array(self.landmarks.ids, np.intp)
        named = same_id.any(axis=1)
        if self.belief is not None:
            used = self._correct(self.belief, sightings, same_id | (sightings.ids < 0)[:, None])
            self.used += int(used.sum())
            self.rejected += int((~used & (named | (sightings.ids < 0))).sum())
            if 2 * (used & named).sum() > named.sum():
                self._doubts, self._recent = 0, {}
                return
        if named.any() and (self.belief is None or self._recover):
            self._doubts += 1
            self._remember(sightings, np.flatnonzero(named).tolist())
            if self.belief is None or self._doubts >= _DOUBTS_BEFORE_A_JUMP:
                self._seek_pose()

    def _correct(self, belief: PoseBelief, sightings: Sightings, allowed: Mask) -> Mask:
        """Returns which sightings were used."""
        expected, jacobians = expect(belief.pose, sightings.mount, self.landmarks.positions)
        jacobians, residuals = jacobians[..., :3], sightings.less(expected)
        spreads = jacobians @ belief.covariance @ jacobians.transpose(0, 2, 1)
        distances = squared_distances(residuals, spreads + sightings.noises[:, None])
        seen, of = nearest_within(np.where(allowed, distances, np.nan), self._gate)
        pairings = Pairings(
            seen, of, residuals[seen, of], jacobians[of], sightings.noises[seen], POSE
        )
        unpaired = np.where(sightings.ids < 0, _CLUTTER_COST, _WRONG_ID_COST)
        [(_, rows)] = best_assignments(belief, pairings, unpaired, self._gate)
        if rows:
            self.belief = corrected(belief, *pairings.stacked(rows))
        return np.isin(np.arange(len(unpaired)), seen[rows])

    def _remember(self, sightings: Sightings, rows: list[int]) -> None:
        points, _, spreads = locate(Pose2(), sightings)
        for row in reversed(rows):
            name = int(sightings.ids[row])
            self._recent.pop(name, None)
            self._recent[name] = points[row], spreads[row]
        self._recent = dict(list(self._recent.items())[-_REMEMBERED:])

    def _seek_pose(self) -> None:
        rows = [
            self.landmarks.ids.index(name) for name in self._recent if name in self.landmarks.ids
        ]
        if len(rows) < len(self._recent):  # the map has been replaced
            self._recent = {}
            return
        points, spreads = (np.array(part) for part in zip(*self._recent.values(), strict=True))
        found = pose_from_points(points, spreads, self.landmarks.positions[rows], self._gate)
        if found is not None:
            self.jumps += self.belief is not None
            self.place(found)


def pose_from_points(
    seen: Floats, spreads: Floats, mapped: Floats, gate: float
) -> PoseBelief | None:
    """The pose that lays most points of the base's frame on their places on the map, if any does.

    Each pair proposes a pose, so that a few wrong points do no harm.
    """
    best, most = None, max(1, len(seen) // 2)
    for pair in combinations(range(len(seen)), 2):
        pose = fit_pose(seen[list(pair)], mapped[list(pair)])
        agree = squared_distances(seen - pose.inverse().apply(mapped), spreads) <= gate
        if agree.sum() > most:
            best, most = agree, int(agree.sum())
    if best is None:
        return None
    seen, mapped, weights = seen[best], mapped[best], np.linalg.inv(spreads[best])
    pose = fit_pose(seen, mapped)
    for _ in range(3):  # Gauss-Newton, to weigh each point by its covariance
        back = pose.inverse()
        expected = back.apply(mapped)
        jacobians = np.empty((len(seen), 2, 3))
        jacobians[..., :2] = -back.to_matrix()[:2, :2]
        jacobians[:, 0, 2], jacobians[:, 1, 2] = expected[:, 1], -expected[:, 0]
        weighted = jacobians.transpose(0, 2, 1) @ weights
        covariance = np.linalg.inv((weighted @ jacobians).sum(axis=0) + 1e-9 * np.eye(3))
        if not 0 < covariance[2, 2] <= _VAGUEST_HEADING**2:
            return None
        shift = covariance @ (weighted @ (seen - expected)[..., None]).sum(axis=0)[:, 0]
        pose = Pose2(*(shift + pose).tolist())
        pose = pose._replace(heading=wrap_angle(pose.heading))
    return PoseBelief.at(pose, covariance)


def fit_pose(points: Floats, targets: Floats) -> Pose2:
    """The pose whose `apply` brings the points closest to their targets."""
    rotation, (x, y) = fit_rigid(points, targets)
    return Pose2(float(x), float(y), atan2(rotation[1, 0], rotation[0, 0]))
