"""EKF SLAM with point landmarks (Smith, Self and Cheeseman, 1990): one map and its steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Indices
from flow_components.estimation.association import Pairings, nearest_within, squared_distances
from flow_components.estimation.kalman import symmetric
from flow_components.estimation.pose_belief import POSE, PoseBelief, corrected, landmark_positions
from flow_components.estimation.range_bearing import Sightings, expect, locate
from flow_components.geometry import wrap_angle

_SIGHTINGS_TO_CONFIRM = 3
_TRIAL_MOMENTS = 30  # for which a landmark without an id may go unseen before it is confirmed
_REFUSALS_TO_FORGET = 10
_ECLIPSES_TO_FORGET = 5
_INDISTINCT = 13.8  # squared Mahalanobis distance, by the sensor's noise alone


class Landmark(NamedTuple):
    """What is known of a landmark besides its place."""

    name: int
    """The sensor's id, or -1."""
    serial: int
    """Counts the landmarks in the order of their discovery."""
    last_seen: int
    """The moment."""
    sightings: int = 0
    refusals: int = 0
    """Sightings of its id in a row that the gate refused."""
    companions: frozenset[int] = frozenset()
    """The serials of those that were seen at one moment with it, and so are others."""
    eclipses: int = 0
    """Sightings that it could have given, but that went to a better known landmark."""

    @property
    def is_confirmed(self) -> bool:
        return self.name >= 0 or self.is_settled

    @property
    def is_settled(self) -> bool:
        return self.sightings >= _SIGHTINGS_TO_CONFIRM


@dataclass(frozen=True)
class SlamState:
    """The joint belief about the pose and the landmarks, for one history of associations."""

    belief: PoseBelief
    landmarks: tuple[Landmark, ...] = ()
    moment: int = 0
    """How many sets of sightings it has taken in."""
    discovered: int = 0
    cost: float = 0.0
    """The negative log likelihood of its associations."""

    def pairings(self, sightings: Sightings, gate: float) -> Pairings:
        """Each sighting with each landmark that its id allows and that passes the gate, in O(n)."""
        belief = self.belief
        names = np.array([landmark.name for landmark in self.landmarks], np.intp)
        ids = sightings.ids[:, None]
        allowed = (ids == names) | (ids < 0)
        near = np.flatnonzero(allowed.any(axis=0))
        expected, jacobians = expect(belief.pose, sightings.mount, landmark_positions(belief)[near])
        states = np.empty((len(near), 5), np.intp)
        states[:, :3], states[:, 3:] = POSE, _states_of(near)
        blocks = belief.covariance[states[:, :, None], states[:, None, :]]
        spreads = jacobians @ blocks @ jacobians.transpose(0, 2, 1) + sightings.noises[:, None]
        residuals = sightings.less(expected)
        distances = np.where(allowed[:, near], squared_distances(residuals, spreads), np.nan)
        seen, of = nearest_within(distances, gate)

        involved, slots = np.unique(near[of], return_inverse=True)
        wide, rows = np.zeros((len(seen), 2, 3 + 2 * len(involved))), np.arange(len(seen))
        wide[..., :3] = jacobians[of, :, :3]
        wide[rows, :, 3 + 2 * slots] = jacobians[of, :, 3]
        wide[rows, :, 4 + 2 * slots] = jacobians[of, :, 4]
        columns = np.concatenate([POSE, _states_of(involved).ravel()])
        return Pairings(seen, near[of], residuals[seen, of], wide, sightings.noises[seen], columns)

    def updated(
        self, sightings: Sightings, pairings: Pairings, rows: list[int], cost: float, room: int
    ) -> "SlamState":
        """With these pairings taken for true, and the other sightings for new landmarks.

        The map grows to `room` landmarks at most. It takes O(n^2).
        """
        belief = corrected(self.belief, *pairings.stacked(rows)) if rows else self.belief
        landmarks, moment = list(self.landmarks), self.moment + 1
        paired = dict(
            zip(pairings.measurements[rows].tolist(), pairings.features[rows].tolist(), strict=True)
        )
        new: list[int] = []
        for row, name in enumerate(sightings.ids.tolist()):
            if row in paired:
                continue
            if name >= 0 and (same := [at for at, old in enumerate(landmarks) if old.name == name]):
                old = landmarks[same[0]]
                landmarks[same[0]] = old._replace(refusals=old.refusals + 1)
            elif len(landmarks) < room:
                landmarks.append(Landmark(name, self.discovered + len(new), moment))
                new.append(row)
        in_view = [*paired.values(), *range(len(self.landmarks), len(landmarks))]
        serials = frozenset(landmarks[index].serial for index in in_view)
        for index in in_view:
            old = landmarks[index]
            landmarks[index] = old._replace(
                last_seen=moment,
                sightings=old.sightings + 1,
                refusals=0,
                companions=old.companions | serials,
            )
        for index in _eclipsed(belief, landmarks, sightings, pairings, paired):
            landmarks[index] = landmarks[index]._replace(eclipses=landmarks[index].eclipses + 1)
        if new:
            belief = _with_landmarks(belief, sightings, new)
        state = SlamState(belief, tuple(landmarks), moment, self.discovered + len(new), cost)
        return state._weeded()

    def _weeded(self) -> "SlamState":
        """Without clutter, landmarks that are plainly elsewhere, and second copies."""
        kept = [
            index
            for index, landmark in enumerate(self.landmarks)
            if (landmark.is_confirmed or self.moment - landmark.last_seen <= _TRIAL_MOMENTS)
            and landmark.refusals <= min(landmark.sightings, _REFUSALS_TO_FORGET)
            and landmark.eclipses < _ECLIPSES_TO_FORGET
        ]
        if len(kept) == len(self.landmarks):
            return self
        states = np.concatenate([POSE, _states_of(np.array(kept, np.intp)).ravel()])
        landmarks = tuple(self.landmarks[index] for index in kept)
        mean, covariance = self.belief
        belief = PoseBelief(mean[states], covariance[np.ix_(states, states)])
        return replace(self, belief=belief, landmarks=landmarks)


def _states_of(landmarks: Indices) -> Indices:
    return np.column_stack([3 + 2 * landmarks, 4 + 2 * landmarks])


def _eclipsed(
    belief: PoseBelief,
    landmarks: list[Landmark],
    sightings: Sightings,
    pairings: Pairings,
    paired: dict[int, int],
) -> Iterator[int]:
    """Likely copies: too near a sighted landmark to tell apart, and never seen beside it."""
    for row, index in zip(pairings.measurements.tolist(), pairings.features.tolist(), strict=True):
        if row not in paired:
            continue
        rival, chosen = landmarks[index], landmarks[paired[row]]
        if (
            rival.serial in chosen.companions
            or rival.sightings > chosen.sightings
            or rival.name >= 0
        ):
            continue
        expected, _ = expect(
            belief.pose, sightings.mount, landmark_positions(belief)[[index, paired[row]]]
        )
        apart = expected[0] - expected[1]
        apart[1] = wrap_angle(float(apart[1]))
        if squared_distances(apart, sightings.noises[row]) <= _INDISTINCT:
            yield index


def _with_landmarks(belief: PoseBelief, sightings: Sightings, rows: list[int]) -> PoseBelief:
    """A new landmark shares the pose's error, and through it that of every other landmark."""
    places, by_pose, spreads = (part[rows] for part in locate(belief.pose, sightings))
    by_pose, old = by_pose.reshape(-1, 3), len(belief.mean)
    cross = by_pose @ belief.covariance[:3]
    covariance = np.empty((old + len(cross),) * 2)
    covariance[:old, :old] = belief.covariance
    covariance[old:, :old], covariance[:old, old:] = cross, cross.T
    covariance[old:, old:] = symmetric(cross[:, :3] @ by_pose.T)
    for at, spread in zip(range(old, len(covariance), 2), spreads, strict=True):
        covariance[at : at + 2, at : at + 2] += symmetric(spread)
    return PoseBelief(np.concatenate([belief.mean, places.ravel()]), covariance)
