"""The back end of SLAM: find where the base has been before, make sure, and correct the path.

The separation of two keyframes is the length of the shortest way between them along the graph's
edges. The longer it is, the more their poses may have drifted apart.
"""

import math

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.mapping.slam.correlative import match_correlative
from flow_components.mapping.slam.icp import NO_PRIOR, inverse, match_icp
from flow_components.mapping.slam.keyframe_graph import FEW_ITERATIONS, Edge, KeyframeGraph
from flow_components.mapping.slam.submap import (
    LEVER,
    Submap,
    build_submap,
    moved,
    scan_cloud,
    thinned,
)
from flow_components.messages import Scan

_RECENT = 30  # keyframes, which tracking has matched to already
_SUBMAP = 10  # keyframes either side of a candidate
_TRAIL = 8  # keyframes that are searched for together
_MOST_POINTS, _SPACING = 300, 0.25  # of their points, and the metres between those
_NEAR = 3.0  # metres between two poses that see much the same
_TIED = 40.0  # metres of separation, within which the drift is small enough for ICP alone
_DRIFT_METRES, _DRIFT_RADIANS = 0.02, 0.0015  # allowed for each metre of separation

# The correlative search.
_LEAST_WINDOW = 1.5  # metres
_LEAST_TURN, _MOST_TURN = 0.05, 0.6  # radians either way
_LEAST_CORRELATION = 0.45
_SEARCH_PAUSE = 2  # keyframes between searches
_WINDOW_A_PAUSE = 5  # metres of window for each further keyframe of pause, after a failure

# The check by ICP.
_GUESS_PRIOR = np.full(3, 100.0)  # 0.1 m and 0.1 rad
_LEAST_SCORE, _LEAST_AGREEMENT, _FEWEST_FITTING = 0.3, 0.62, 15
_FARTHEST_FROM_GUESS = 0.5  # metres
_SUBMAP_VARIANCE = np.diag([0.01, 0.01, 0.002]) ** 2

# Matches that must agree before a loop closes.
_WITNESSES = 3
_PATIENCE = 40  # keyframes for which a match waits for others
_SAME_PLACE, _DRIFT_A_KEYFRAME = 0.25, 0.01  # metres

# The graph is optimised when its loops disagree by so many metres, times the keyframes waited.
_BEARABLE_STRAIN = 2.5
_LEAST_WAIT, _LONGEST_WAIT = 10, 100


class LoopClosure:
    """Takes the tracker's keyframes, and keeps their best poses in `graph`."""

    def __init__(self, max_range: float = 30.0, search_radius: float = 30.0) -> None:
        self.graph = KeyframeGraph()
        self._max_range, self._search_radius = max_range, search_radius
        self._clouds: list[Floats] = []
        self._tracked = Pose2()
        self._unconfirmed: list[Edge] = []
        self._strain = 0.0  # metres by which the loops since the last optimisation disagree
        self._optimized_at = self._search_due = self._failures = 0

    def add(self, scan: Scan, tracked: Pose2, covariance: Floats) -> bool:
        """Add a keyframe, with what the tracker said of it. True if the poses were optimised."""
        self.graph.extend(self._tracked.between(tracked), covariance)
        self._tracked = tracked
        self._clouds.append(scan_cloud(scan, self._max_range))
        newest = len(self._clouds) - 1
        if newest <= _RECENT:
            return False
        separations = self.graph.separations()
        tied, loose = self._candidates(separations)
        loose += [candidate for candidate in tied if not self._tie(candidate)]
        edge = self._search_if_due(loose, separations)
        is_optimized = edge is not None and self.propose(edge)
        # A small disagreement can wait longer than a large one.
        waited = min(newest - self._optimized_at + _LEAST_WAIT, _LONGEST_WAIT)
        if not is_optimized and self._strain * waited > _BEARABLE_STRAIN:
            self.graph.optimize(FEW_ITERATIONS)
            is_optimized = True
        if is_optimized:
            self._strain, self._optimized_at = 0.0, newest
        return is_optimized

    def propose(self, edge: Edge) -> bool:
        """Offer a match. True if enough recent ones agree with it, and the graph was optimised.

        Matches that the graph refuses go on waiting, since more of them may convince it.
        """
        claimed = self._placed_by(edge, edge.later)
        witnesses = [edge]
        others: list[Edge] = []
        for earlier in self._unconfirmed:
            if (age := edge.later - earlier.later) <= _PATIENCE:
                gap = _size(claimed.between(self._placed_by(earlier, edge.later)))
                agrees = gap < _SAME_PLACE + _DRIFT_A_KEYFRAME * age
                (witnesses if agrees else others).append(earlier)
        self._unconfirmed = others + witnesses
        if len(witnesses) < _WITNESSES:
            return False
        if self.graph.close(witnesses):
            self._unconfirmed = others
        return True

    def _tie(self, candidate: int) -> bool:
        """Add a loop to a keyframe with little drift, if ICP alone can match it."""
        edge = self._verify(candidate, self._guess(candidate))
        if edge is not None:
            self.graph.add_loop(edge)
            self._strain = max(self._strain, _size(self.graph.error(edge)))
        return edge is not None

    def _search_if_due(self, candidates: list[int], separations: Floats) -> Edge | None:
        """Search round one of the candidates. After a failure it is the next one's turn."""
        newest = len(self._clouds) - 1
        if not candidates or newest < self._search_due:
            return None
        candidate = candidates[self._failures % len(candidates)]
        separation = float(separations[candidate])
        found = self._search(candidate, separation)
        self._search_due = newest + _SEARCH_PAUSE
        if found is None:
            # A wide search is slow, so it is rare until it finds something.
            self._search_due += int(self._window(separation) / _WINDOW_A_PAUSE)
            self._failures += 1
            return None
        return self._verify(*found)

    def _placed_by(self, edge: Edge, keyframe: int) -> Pose2:
        """Where a keyframe would be on the map, if this edge were right."""
        pose = self.graph.pose
        onward = pose(edge.later).between(pose(keyframe))
        return pose(edge.earlier).compose(edge.measured).compose(onward)

    def _window(self, separation: float) -> float:
        """Metres either way, over which a search must look."""
        return min(_LEAST_WINDOW + _DRIFT_METRES * separation, self._search_radius)

    def _candidates(self, separations: Floats) -> tuple[list[int], list[int]]:
        """The nearest keyframe of each earlier visit: those with little drift, and the others."""
        poses, separations = self.graph.poses, separations[: -_RECENT - 1]
        offsets = poses[: -_RECENT - 1] - poses[-1]
        distances = np.hypot(offsets[:, 0], offsets[:, 1])
        drifts = np.minimum(_DRIFT_METRES * separations, self._search_radius)
        near = np.flatnonzero(distances < _NEAR + drifts)
        if not len(near):
            return [], []
        unlikeness = distances + (1 - np.cos(offsets[:, 2]))
        visits = np.split(near, np.flatnonzero(np.diff(near) > _SUBMAP) + 1)
        nearest = [int(visit[np.argmin(unlikeness[visit])]) for visit in visits]
        tied = [i for i in nearest if separations[i] <= _TIED and distances[i] < _NEAR]
        loose = [i for i in nearest if separations[i] > _TIED]
        if len(tied) > 2:  # the first visit, and the most alike of the others
            tied = [tied[0], min(tied[1:], key=lambda i: unlikeness[i])]
        return tied, loose

    def _guess(self, candidate: int) -> Pose2:
        return self.graph.pose(candidate).between(self.graph.pose(-1))

    def _merged(self, keyframes: range, anchor: int) -> Submap:
        frame, pose = self.graph.pose(anchor), self.graph.pose
        return build_submap(moved(self._clouds[i], frame.between(pose(i))) for i in keyframes)

    def _around(self, candidate: int, span: int) -> range:
        end = min(candidate + span + 1, len(self._clouds) - _RECENT + _SUBMAP)
        return range(max(candidate - span, 0), end)

    def _search(self, candidate: int, separation: float) -> tuple[int, Pose2] | None:
        """An earlier keyframe, and about where the newest one lies as seen from it."""
        count = len(self._clouds)
        trail = self._merged(range(count - _TRAIL, count), count - 1)
        window = self._window(separation)
        visit = self._around(candidate, 2 * _SUBMAP + int(2 * window))
        points = thinned(trail.points, _SPACING)
        found = match_correlative(
            points[:: 1 + len(points) // _MOST_POINTS].copy(),
            self._merged(visit, candidate).points,
            self._guess(candidate),
            metres=window,
            radians=min(_LEAST_TURN + _DRIFT_RADIANS * separation, _MOST_TURN),
            least_score=_LEAST_CORRELATION,
        )
        if found is None or found.ambiguous:
            return None
        # The drift may have been large, and an edge should join keyframes that lie close.
        place = self.graph.pose(candidate).compose(found.pose)
        offsets = self.graph.poses[visit.start : visit.stop, :2] - place[:2]
        nearest = visit[int(np.argmin(np.hypot(*offsets.T)))]
        return nearest, self.graph.pose(nearest).between(place)

    def _verify(self, candidate: int, guess: Pose2) -> Edge | None:
        """The newest keyframe's edge, if much of its scan overlaps, and what overlaps fits."""
        submap = self._merged(self._around(candidate, _SUBMAP), candidate)
        match = match_icp(self._clouds[-1], submap, guess, _GUESS_PRIOR)
        if (
            match.score < max(_LEAST_SCORE, _FEWEST_FITTING / max(len(match.fits), 1))
            or match.agreement < _LEAST_AGREEMENT
        ):
            return None
        if _size(guess.between(match.pose)) > _FARTHEST_FROM_GUESS:
            return None
        covariance = inverse(match.information + np.diag(NO_PRIOR)) + _SUBMAP_VARIANCE
        return Edge(candidate, len(self._clouds) - 1, match.pose, inverse(covariance))


def _size(error: Pose2) -> float:
    """About how many metres an error moves the walls nearby."""
    return math.hypot(error.x, error.y) + LEVER * abs(error.heading)
