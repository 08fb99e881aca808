"""The front end of SLAM: follow the base by matching each scan to the last few keyframes."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.mapping.slam.correlative import match_correlative
from flow_components.mapping.slam.icp import Match, inverse, match_icp
from flow_components.mapping.slam.submap import build_submap, moved, scan_cloud, thinned
from flow_components.mapping.slam.sweep import Sweep, sees_all_round
from flow_components.messages import Scan

_WINDOW = 30  # keyframes in the local submap
_FEWEST_POINTS, _SPARSE = 10, 100  # in a scan
_LONGEST_STEP = 10.0  # metres between scans; odometry that leaps farther has been reset
_CONVINCING_POINTS = 3.0  # that must fit better, to overrule the odometry
_FAST_TURN = 0.15  # radians a scan
_JUMP = 0.1  # radians; odometry that is off by more has failed, whatever its record
_POOR = 0.75  # of the usual score
_CLEAN_SCORE, _CLEAN_AGREEMENT, _FAIR_AGREEMENT = 0.85, 0.8, 0.7
_GOOD_SCORE = 0.6  # below it, what the lidar sees is changing, and cannot overrule the odometry
_FIRM = 2500.0  # information along the way, as from four points on a wall ahead
_LEAST_SLIP = 0.02  # metres; ICP mends less than this by itself
_SEARCH_METRES, _SEARCH_SPACING, _LEAST_CORRELATION = 1.0, 0.15, 0.3
_CLEARLY_BETTER = 0.2  # of score, for a pose that a search has found
_GUESSED = 25  # times odometry's variance, for a motion that is only the last one repeated
_AT_REST = 5  # scans without motion


class Step(NamedTuple):
    pose: Pose2
    """In the tracker's frame, which is smooth but drifts."""
    covariance: Floats
    """Relative to the last keyframe, in the frame of `pose`."""
    is_keyframe: bool
    scan: Scan
    """Straightened, if the base turned while the lidar swept."""


class ScanTracking:
    """A scan becomes a keyframe after `keyframe_distance` metres or `keyframe_turn` radians."""

    def __init__(
        self,
        start: Pose2,
        max_range: float = 30.0,
        keyframe_distance: float = 0.4,
        keyframe_turn: float = 0.35,
    ) -> None:
        self._pose = self._keyframe = start
        self._keyframe_distance, self._keyframe_turn = keyframe_distance, keyframe_turn
        self._max_range = max_range
        self._clouds: deque[Floats] = deque(maxlen=_WINDOW)
        self._submap = build_submap([np.zeros((0, 4))])
        self._odometry: Pose2 | None = None
        self._motion = Pose2()
        self._direction = 1.0  # how the base has lately moved: 1 as odometry says, -1 against it
        self._usual_score = 1.0
        self._sweep = Sweep(max_range)
        self._spin = 0.0  # radians a scan, lately
        self._heading_noise = 1.0  # odometry's variance, as a share of what is assumed
        self._still = 0  # scans in a row without motion
        self._slip = 0.0  # metres since the keyframe
        self._unmeasured = np.zeros(3)  # the variance that odometry has added since the keyframe

    def track(self, scan: Scan, odometry: Pose2 | None) -> Step:
        """Place a scan. Without odometry, the base is expected to move as it last did."""
        reported = self._reported_motion(odometry)
        motion = self._motion if reported is None else reported
        variance = _variance(motion) * (_GUESSED if reported is None else 1)
        self._spin = max(0.7 * self._spin, abs(motion.heading))
        cloud = scan_cloud(scan, self._max_range)
        scan, pose, information = self._place(scan, cloud, motion, 1 / variance)
        self._motion, self._pose = self._pose.between(pose), pose
        covariance = self._covariance(motion, variance, information)
        self._still = self._still + 1 if max(map(abs, motion)) < 1e-4 else 0
        if self._still >= _AT_REST:
            self._direction = 0.0
        is_keyframe = self._is_keyframe(scan, len(cloud))
        if is_keyframe:
            self._keyframe, self._unmeasured, self._slip = pose, np.zeros(3), 0.0
            self._clouds.append(moved(scan_cloud(scan, self._max_range), pose))
            self._submap = build_submap(self._clouds)
        return Step(pose, covariance, is_keyframe, scan)

    def _place(
        self, scan: Scan, cloud: Floats, motion: Pose2, prior: Floats
    ) -> tuple[Scan, Pose2, Floats]:
        """The straightened scan, its pose, and the information that the scan gave."""
        reckoned, no_information = self._pose.compose(motion), np.zeros((3, 3))
        if min(len(cloud), len(self._submap.points)) < _FEWEST_POINTS:
            return scan, reckoned, no_information
        match = self._match_in_any_gear(cloud, motion, prior)
        if match.score < _POOR * self._usual_score:
            match = self._search(cloud, match, motion, prior)
        # A larger turn than odometry knows of is a correction, which bends no scan.
        turn = min(max(self._pose.between(match.pose).heading, -1.5 * self._spin), 1.5 * self._spin)
        scan, match = self._sweep.refit(scan, match, turn, self._submap, prior)
        if self._is_blurred(scan) and match.score < _POOR * self._usual_score:
            # Only its heading can be believed. Its stamp may be late, too.
            return scan, reckoned._replace(heading=match.pose.heading), no_information
        self._usual_score += 0.2 * (match.score - self._usual_score)
        pose = self._blend_heading(match, reckoned, prior) if motion != Pose2() else match.pose
        # Where little fits, as among leaves or on a slope, what does fit errs together.
        return scan, pose, match.information * min(match.score / _CLEAN_SCORE, 1.0) ** 4

    def _blend_heading(self, match: Match, reckoned: Pose2, prior: Floats) -> Pose2:
        """Learn from clean scans how good odometry's heading is, and lean on it among poor ones."""
        error = reckoned.between(match.pose).heading
        if match.agreement > _CLEAN_AGREEMENT or (
            match.agreement > _FAIR_AGREEMENT and abs(error) > _JUMP
        ):
            self._heading_noise += 0.02 * (min(error**2 * prior[2], 4.0) - self._heading_noise)
            return match.pose
        by_scan = match.information[2, 2] * (match.score / _CLEAN_SCORE) ** 10
        by_odometry = prior[2] / max(self._heading_noise, 0.003)
        share = float(by_odometry / (by_odometry + by_scan))
        return match.pose.compose(Pose2(heading=-error * share))

    def _covariance(self, expected: Pose2, variance: Floats, information: Floats) -> Floats:
        self._unmeasured += variance + np.square(expected.between(self._motion))
        covariance = inverse(information + np.diag(1 / self._unmeasured))
        # Where scans and odometry disagree about the distance, either may be the one that is wrong.
        self._slip += math.hypot(*self._motion[:2]) - math.hypot(*expected[:2])
        covariance[0, 0] += self._slip**2 / 4
        return covariance

    def _is_blurred(self, scan: Scan) -> bool:
        return self._spin > _FAST_TURN and sees_all_round(scan)

    def _is_keyframe(self, scan: Scan, points: int) -> bool:
        if not self._clouds or len(self._submap.points) < _FEWEST_POINTS <= points:
            return True
        x, y, turn = self._keyframe.between(self._pose)
        progress = math.hypot(x, y) / self._keyframe_distance
        if self._is_blurred(scan) or points < _FEWEST_POINTS:
            return progress >= 2
        # It takes more of a cheap lidar's sparse scans to draw a wall.
        progress = max(progress, abs(turn) / self._keyframe_turn) * (2 if points < _SPARSE else 1)
        # A robot that stops to look should get its view on the map.
        return progress >= (0.25 if self._still >= _AT_REST else 1)

    def _reported_motion(self, odometry: Pose2 | None) -> Pose2 | None:
        before, self._odometry = self._odometry, odometry
        if before is None or odometry is None:
            return None
        motion = before.between(odometry)
        return motion if math.hypot(motion.x, motion.y) <= _LONGEST_STEP else None

    def _match_in_any_gear(self, cloud: Floats, motion: Pose2, prior: Floats) -> Match:
        """Wheels slip, and some bases count forward as they reverse. The scan can tell.

        A gear multiplies the distance that odometry reports: by 1, by 0 or by -1.
        """

        def match_in(gear: int) -> Match:
            guess = self._pose.compose(Pose2(gear * motion.x, gear * motion.y, motion.heading))
            return match_icp(cloud, self._submap, guess, prior)

        def progress(match: Match) -> float:
            """The gear that a match shows."""
            went = self._pose.between(match.pose)
            return (went.x * motion.x + went.y * motion.y) / distance**2

        usual = 1 if self._direction >= 0 else -1
        best = match_in(usual)
        distance = math.hypot(motion.x, motion.y)
        if distance < _LEAST_SLIP:
            return best
        if not (_is_firm(best) and abs(progress(best) - usual) < 0.5):
            for gear in (0, -usual):
                other = match_in(gear)
                # A step back hides what is new, and new things hide a poor fit: it must win both.
                where_both_see = float(np.nansum(other.fits - best.fits))
                gain = min(where_both_see, (other.score - best.score) * len(cloud))
                if (
                    gain > _CONVINCING_POINTS
                    and other.agreement > _CLEAN_AGREEMENT
                    and _is_firm(other)
                ):
                    best = other
        if _is_firm(best):
            self._direction += 0.3 * (min(max(progress(best), -1), 1) - self._direction)
        return best

    def _search(self, cloud: Floats, poor: Match, motion: Pose2, prior: Floats) -> Match:
        """Look at every heading, for a pose that fits clearly better."""
        best = poor
        points = thinned(cloud, _SEARCH_SPACING)
        metres = _SEARCH_METRES + math.hypot(motion.x, motion.y)
        # The nearer search goes first, and the wider must beat it: a room fits when turned round.
        for radians in (0.5, math.pi / 2, math.pi):
            found = match_correlative(
                points,
                self._submap.points,
                self._pose,
                metres=metres,
                radians=radians,
                least_score=_LEAST_CORRELATION,
            )
            if found is not None:
                match = match_icp(cloud, self._submap, found.pose, prior)
                if match.score > best.score + _CLEARLY_BETTER and match.agreement > _FAIR_AGREEMENT:
                    best = match
            if best.score >= _POOR * self._usual_score:
                break
        return best


def compile_kernels() -> None:
    """Compile scan matching now, so that the first scans do not wait for it."""
    ranges = np.full(60, 1.0, np.float32)
    cloud = scan_cloud(Scan(stamp=0.0, ranges=ranges, angle_min=0.0, angle_step=0.05), 2.0)
    submap = build_submap([cloud])
    match_icp(cloud, submap, Pose2())
    points = thinned(cloud, 0.1)
    match_correlative(points, submap.points, Pose2(), metres=0.1, radians=0.1, least_score=0.1)


def _is_firm(match: Match) -> bool:
    """Whether the scan itself shows how far the base has gone."""
    return bool(match.information[0, 0] > _FIRM and match.score > _GOOD_SCORE)


def _variance(motion: Pose2) -> Floats:
    """Of odometry's forward, left and turn, over the time between two scans."""
    distance, turn = math.hypot(motion.x, motion.y), abs(motion.heading)
    position = 0.01 + 0.1 * distance + 0.05 * turn
    return np.square([position, position, 0.02 + 0.1 * distance + 0.2 * turn])
