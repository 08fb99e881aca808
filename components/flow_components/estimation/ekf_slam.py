"""EKF SLAM that keeps several histories of association, as in multiple hypothesis tracking.

One wrong association spoils a Kalman filter's map for good. So where sightings have no ids, the
likeliest few histories live on side by side until later sightings tell them apart.
"""

from dataclasses import replace

import numpy as np

from flow_components.arrays import Floats
from flow_components.estimation.association import best_assignments
from flow_components.estimation.kalman import chi_square_gate
from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.estimation.pose_belief import POSE, PoseBelief, landmark_positions
from flow_components.estimation.range_bearing import Sightings
from flow_components.estimation.slam_state import SlamState
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import RangeBearings

# Costs are negative log densities over range and bearing.
_NEW_COST = 7.0  # a new landmark in a thousand moments, for each metre and radian of the view
_WRONG_ID_COST = 20.0
_HOPELESS = 12.0  # behind the best history
_DOUBTS_BEFORE_A_SLIP = 3  # moments in a row at which most mapped ids in sight are refused
_SLIP = np.diag([1.0, 1.0, 0.5]) ** 2


class EkfSlam:
    """Maps point landmarks while it follows the pose among them.

    The parameters are `LandmarkSlam`'s. With ids on every sighting there is only ever one history.
    """

    def __init__(
        self,
        start: PoseBelief,
        *,
        gate: float = 0.99999,
        hypotheses: int = 10,
        max_landmarks: int = 500,
    ) -> None:
        self._states = [SlamState(start)]  # the likeliest first
        self._gate, self._most, self._room = chi_square_gate(gate, 2), hypotheses, max_landmarks
        self._doubts = 0

    @property
    def belief(self) -> PoseBelief:
        """About the pose alone."""
        mean, covariance = self._states[0].belief
        return PoseBelief(mean[:3], covariance[:3, :3])

    @property
    def is_full(self) -> bool:
        """Whether new landmarks are ignored, for lack of room."""
        return len(self._states[0].landmarks) == self._room

    def landmark_map(self, stamp: float) -> LandmarkMap:
        """The confirmed landmarks. Those without ids are numbered after those with one."""
        state = self._states[0]
        kept = [index for index, landmark in enumerate(state.landmarks) if landmark.is_confirmed]
        first = 1 + max((landmark.name for landmark in state.landmarks), default=-1)
        ids = [mark.name if mark.name >= 0 else first + mark.serial for mark in state.landmarks]
        count = len(state.landmarks)
        blocks = state.belief.covariance[3:, 3:].reshape(count, 2, count, 2)
        return LandmarkMap(
            stamp=stamp,
            ids=tuple(ids[index] for index in kept),
            positions=landmark_positions(state.belief)[kept],
            covariances=blocks[kept, :, kept, :],
        )

    def place(self, belief: PoseBelief) -> None:
        """Go on from this pose. The landmarks stay where they are."""
        best = self._states[0]
        mean, covariance = best.belief.mean.copy(), best.belief.covariance.copy()
        covariance[POSE], covariance[:, POSE] = 0, 0
        mean[:3], covariance[:3, :3] = belief
        self._states = [replace(best, belief=PoseBelief(mean, covariance))]

    def move(self, step: Pose2, noise: Floats) -> None:
        """Take a step in the base's own frame, whose covariance is `noise`."""
        self._states = [replace(old, belief=old.belief.moved(step, noise)) for old in self._states]

    def observe(self, seen: RangeBearings, noise: SensorNoise) -> None:
        """Take in the sightings of one moment, made from the present pose."""
        sightings = Sightings.of(seen, noise)
        if not len(sightings.ids):
            return
        unpaired = np.where(sightings.ids < 0, _NEW_COST, _WRONG_ID_COST)
        count = self._most if (sightings.ids < 0).any() else 1
        options = []
        for state in self._states:
            pairings = state.pairings(sightings, self._gate)
            ways = best_assignments(state.belief, pairings, unpaired, self._gate, count=count)
            options += [(state.cost + cost, state, pairings, rows) for cost, rows in ways]
        options.sort(key=lambda option: option[0])
        least, before, pairings, rows = options[0]
        self._weigh_doubt(before, sightings.ids.tolist(), pairings.features[rows].tolist())

        self._states = []
        for cost, state, pairings, rows in options[: 2 * self._most]:
            if cost - least > _HOPELESS or len(self._states) == self._most:
                break
            child = state.updated(sightings, pairings, rows, cost - least, self._room)
            if not any(_are_alike(child, other) for other in self._states):
                self._states.append(child)
        if self._doubts >= _DOUBTS_BEFORE_A_SLIP:
            # The wheels have slipped, more likely than that the landmarks have all moved.
            self.move(Pose2(), _SLIP * self._doubts)

    def _weigh_doubt(self, state: SlamState, ids: list[int], paired: list[int]) -> None:
        settled = {
            index
            for index, landmark in enumerate(state.landmarks)
            if landmark.name >= 0 and landmark.name in ids and landmark.is_settled
        }
        if settled:
            is_doubtful = 2 * len(settled.intersection(paired)) < len(settled)
            self._doubts = self._doubts + 1 if is_doubtful else 0
        elif self._doubts >= _DOUBTS_BEFORE_A_SLIP:
            self._doubts = 0


def _are_alike(first: SlamState, second: SlamState) -> bool:
    """Histories that lead to one map would crowd out those that differ in what matters."""
    if len(first.landmarks) != len(second.landmarks):
        return False
    apart = first.belief.mean - second.belief.mean
    apart[2] = wrap_angle(float(apart[2]))
    return bool((apart**2 <= second.belief.covariance.diagonal()).all())
