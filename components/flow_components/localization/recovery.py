"""Notice that the robot is not where it thinks, and find where it is instead.

A scan that fits badly is no proof: people may stand round the robot. So a bad fit only starts a
search. The poses found become rivals, which are followed beside the estimate, and one of them takes
over only when it has explained the scans far better for some time.
"""

import math

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.localization.likelihood_field import LikelihoodField
from flow_components.localization.motion_model import follow
from flow_components.localization.particle_filter import spread_about
from flow_components.localization.pose_search import FEWEST_POINTS, PoseSearch, distinct

# A pose's agreement is the share of the beams that confirm it, less the share that contradict it.
_DOUBT_BELOW = 0.7  # an agreement that starts a search
_RIVAL_FROM = 0.55  # the agreement that a rival must keep up
_MARGIN = 0.2  # by which a rival must agree better than the estimate, to gain evidence
_CONTRADICTED_FROM = 0.1  # the share of beams through walls that a right pose hardly ever has
_WIDE_VIEW = 40  # end points; a scan with fewer counts for less
_MOST_RIVALS = 12
_FOLLOWING_STEP = 0.08  # metres: the first step by which a rival is aligned with each new scan
_LONGEST_SLIP = 1.5  # metres
_NEARLY_PROVEN = 0.7  # of the best rival's proof

# The evidence that a rival needs. A slip of the odometry is likelier than a kidnapping.
_PROOF_OF_KIDNAPPING, _PROOF_OF_SLIP = 1.0, 0.1

# Scans between searches of the whole map. The pause doubles while they lead nowhere.
_FIRST_PAUSE, _PAUSE_WHEN_CONTRADICTED, _LONGEST_PAUSE = 2, 16, 128


class Recovery:
    """Keeps the rivals of a filter's estimate, and the evidence for each."""

    def __init__(self, field: LikelihoodField, search: PoseSearch) -> None:
        self._field, self._search = field, search
        self.forget()

    def forget(self) -> None:
        """Drop all doubt: the estimate has been replaced."""
        self.doubted = False
        self._rivals, self._evidence = np.empty((0, 3)), np.empty(0)
        self._odometry = Pose2()
        self._pause = self._since_search = _FIRST_PAUSE

    def challenge(
        self,
        pose: Pose2,
        verdict: tuple[float, float],
        odometry: Pose2,
        points: Floats,
        mount: Pose2,
    ) -> Floats | None:
        """The poses to start again from, or None while `pose` stands.

        `verdict` holds the shares of the beams that confirm `pose` and that contradict it.
        """
        if len(points) < FEWEST_POINTS:
            return None
        step, self._odometry = self._odometry.between(odometry), odometry
        confirm, contradict = verdict
        self.doubted = confirm - contradict < _DOUBT_BELOW
        self._since_search += 1
        if not self.doubted and not len(self._rivals):
            self._pause = max(self._pause - 1, _FIRST_PAUSE)
            return None

        contradicted = self.doubted and contradict >= _CONTRADICTED_FROM
        followed = self._field.align(follow(self._rivals, step), points, _FOLLOWING_STEP)
        rivals = np.vstack([followed, *self._look(pose, points, contradicted)])
        if not len(rivals):
            return None
        agreement = self._judge(rivals, verdict, math.hypot(step.x, step.y), points, mount)

        near = np.hypot(self._rivals[:, 0] - pose.x, self._rivals[:, 1] - pose.y) < _LONGEST_SLIP
        slipped = near & contradicted & (agreement >= _DOUBT_BELOW) & (len(points) >= _WIDE_VIEW)
        proof = self._evidence / np.where(slipped, _PROOF_OF_SLIP, _PROOF_OF_KIDNAPPING)
        if not (proof >= 1).any():
            return None
        # Look-alike places all go to the filter, which can wait for the scan that tells them apart.
        return self._rivals.compress(proof >= _NEARLY_PROVEN * proof.max(), axis=0)

    def widen(self, pose: Pose2, covariance: Floats) -> Floats:
        """The covariance of `pose` if each rival is as likely as its evidence says."""
        if not self._evidence.any():
            return covariance
        odds = self._evidence / _PROOF_OF_KIDNAPPING
        rivals = spread_about((pose.x, pose.y, pose.heading), self._rivals, odds)
        return (covariance + rivals) / (1 + float(odds.sum()))

    def _look(self, pose: Pose2, points: Floats, contradicted: bool) -> list[Floats]:
        found = [self._search.near(pose, points)] if contradicted else []
        pause = min(self._pause, _PAUSE_WHEN_CONTRADICTED) if contradicted else self._pause
        if self.doubted and self._since_search >= pause:
            found.append(self._search.anywhere(points))
            self._since_search, self._pause = 0, min(2 * self._pause, _LONGEST_PAUSE)
        return found

    def _judge(
        self,
        rivals: Floats,
        verdict: tuple[float, float],
        driven: float,
        points: Floats,
        mount: Pose2,
    ) -> Floats:
        """Add one scan's evidence, keep the best rivals, and give their agreement with it.

        `rivals` begins with those followed so far.
        """
        confirm, contradict = verdict
        agreement = np.subtract(*self._field.trace(rivals, points, mount))
        lead = agreement - max(confirm - contradict + _MARGIN, _RIVAL_FROM)

        # Standing behind an obstacle shows the same scan again, which is no news. Driving is news.
        # So are beams through walls, and a whole room that fits: no obstacle explains those.
        whole_room = (agreement > 0.85) & (len(points) >= _WIDE_VIEW and confirm < 0.4)
        news = np.maximum(min(max(driven, 3 * contradict), 1.0), 0.2 * whole_room)
        evidence = np.where(lead > 0, news * min(len(points) / _WIDE_VIEW, 1.0) * lead, lead)
        evidence[: len(self._evidence)] += self._evidence

        alive = np.flatnonzero((evidence > 0) | (lead > 0))
        ranked = alive[np.argsort(-(evidence + agreement)[alive], kind="stable")]
        kept = ranked[distinct(rivals[ranked], _MOST_RIVALS)]
        self._rivals, self._evidence = rivals[kept], evidence[kept]
        return np.asarray(agreement[kept])
