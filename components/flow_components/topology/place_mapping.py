"""Build a map of places while driving, and notice those that the robot comes back to.

Signatures say which place the robot is at. The poses measure the last few metres, and can rule out
a look-alike that is farther away than their drift could explain.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from flow_components.geometry import Pose2
from flow_components.mapping.pose_graph import optimize_se2
from flow_components.messages import Scan
from flow_components.topology.messages import Link, PlaceMap, PlaceRevisit
from flow_components.topology.recognition import Match, Recognizer, View
from flow_components.topology.signatures import DIRECTIONS, Panorama

LOOK_METRES = 0.3
"""Of travel between two attempts at recognition."""
RECENT_METRES = 10.0
"""Of travel, for which a new place is too fresh to count as revisited."""

_CANDIDATES = 8
_NEAR_LINKS = 4  # how many links away a place's position is still well known
_SAME_METRES, _SAME_RADIANS = 0.4, 0.15
_LOOSEST = 0.15  # metres; a match that leaves the position more open is along a bare corridor
_RIVAL_WITHIN = 0.1  # of the best score
_LEVER = 10.0  # metres, at which an error of heading is weighed against one of position
_LINK_INFORMATION = np.diag([400.0, 400.0, 2500.0])  # 0.05 m and 0.02 rad


_Frames = dict[int, tuple[Pose2, float]]
"""For some places: where each is among the poses, and the metres of links that lead to it."""


class _Streak(NamedTuple):
    """Matches in a row that agree with each other and with the motion between them."""

    frames: _Frames
    """The places round the last match."""
    length: int


class PlaceMapping:
    """Places are about `spacing` metres apart.

    One is recognised when `confirmations` signatures in a row have matched with `least_score`,
    or twice as many if it is not where the poses would have it. Those may be wrong by `drift` of
    the way between two places, or with None by any amount.
    """

    def __init__(
        self,
        *,
        spacing: float = 1.0,
        least_score: float = 0.5,
        confirmations: int = 3,
        drift: float | None = 0.05,
    ) -> None:
        self._spacing, self._least_score, self._confirmations = spacing, least_score, confirmations
        self._drift = drift
        self._travelled = 0.0  # metres
        self._founded: list[float] = []  # for each place, the metres travelled until then
        self._panorama, self._recognizer = Panorama(), Recognizer()
        self._poses: list[Pose2] = []
        self._links: list[Link] = []
        self._neighbours: list[dict[int, Pose2]] = []
        self._streaks: list[_Streak] = []
        self._looked_from: Pose2 | None = None
        self._here, self._frame = 0, Pose2()  # the current place, and its pose among the poses

    def observe(self, scan: Scan, pose: Pose2) -> PlaceRevisit | None:
        """Take in a scan with the base's pose. Gives the place that it shows again, if any."""
        if not math.isfinite(sum(pose)):
            return None
        self._panorama.add(scan, pose)
        if self._looked_from is not None:
            if (metres := math.dist(self._looked_from[:2], pose[:2])) < LOOK_METRES:
                return None
            self._travelled += metres
        self._looked_from = pose
        view = View(self._panorama.signature(scan, pose))
        match = self._recognise(view, pose)
        if match is not None:
            self._go_to(match.place, pose.compose(match.pose.inverse()))
        elif (near := self._nearest_place(view, pose)) is not None:
            self._go_to(*near)
        else:
            self._poses.append(pose)
            self._neighbours.append({})
            self._recognizer.add(view)
            self._founded.append(self._travelled)
            self._go_to(len(self._poses) - 1, pose)
        if match is None:
            return None
        return PlaceRevisit(stamp=scan.stamp, place=match.place, pose=match.pose, score=match.score)

    @property
    def size(self) -> int:
        """Places and links together. It grows whenever the map changes."""
        return len(self._poses) + len(self._links)

    def place_map(self, stamp: float, *, relax: bool = False) -> PlaceMap:
        """With `relax`, the places are moved to fit the links, which takes out the poses' drift."""
        poses = np.array(self._poses, np.float64).reshape(-1, 3)
        if relax and len(self._links) >= len(poses) > 0:  # or there is no loop
            edges = np.array([link[:2] for link in self._links])
            # The link by which a place was founded is the first to name it.
            closes_loop = np.ones(len(edges), np.bool_)
            closes_loop[np.unique(edges.max(axis=1), return_index=True)[1]] = False
            steps = [link.step for link in self._links]
            information = np.tile(_LINK_INFORMATION, (len(edges), 1, 1))
            poses = optimize_se2(poses, edges, steps, information, robust=closes_loop).poses
        signatures = np.array([view.signature for view in self._recognizer.views], np.float32)
        return PlaceMap(
            stamp=stamp,
            poses=poses,
            signatures=signatures.reshape(-1, DIRECTIONS),
            links=tuple(self._links),
        )

    def _recognise(self, view: View, pose: Pose2) -> Match | None:
        old = sum(metres < self._travelled - RECENT_METRES for metres in self._founded)
        table = self._recognizer.differences(view)[:old]
        expected = self._around(self._here, self._frame, len(self._poses)) if old else {}
        if self._drift is not None:
            for place in range(old):
                frame, way = expected[place]
                if math.dist(frame[:2], pose[:2]) > 2 * self._spacing + self._drift * way:
                    table[place] = np.inf
        matches = [
            match
            for match in self._recognizer.matches(view, table, _CANDIDATES)
            if match.score >= self._least_score and _fits(expected, match, pose, self._drift)
        ]
        before, self._streaks = self._streaks, []
        for match in matches:
            lengths = [streak.length for streak in before if _fits(streak.frames, match, pose)]
            frames = self._around(match.place, pose.compose(match.pose.inverse()))
            self._streaks.append(_Streak(frames, 1 + max(lengths, default=0)))
        best = [match for match in matches if match.score >= matches[0].score - _RIVAL_WITHIN]
        if not all(_fits(self._streaks[0].frames, match, pose) for match in best):
            return None  # two different spots look like this
        for match, streak in zip(best, self._streaks, strict=False):
            is_there = math.hypot(match.pose.x, match.pose.y) <= self._spacing
            is_firm = match.covariance[0, 0] + match.covariance[1, 1] <= _LOOSEST**2
            # A false loop bends the whole map, so a match that is a surprise must last longer.
            needed = self._confirmations * (1 if _fits(expected, match, pose) else 2)
            if streak.length >= needed and is_there and is_firm:
                return match
        return None

    def _nearest_place(self, view: View, pose: Pose2) -> tuple[int, Pose2] | None:
        """The place within reach and in sight that a few links lead to, with its frame."""
        frames = self._around(self._here, self._frame) if self._poses else {}
        distances = {place: math.dist(frames[place][0][:2], pose[:2]) for place in frames}
        for place in sorted(distances, key=distances.__getitem__):
            if distances[place] < self._spacing and view.sees(pose.between(frames[place][0])):
                return place, frames[place][0]
        return None

    def _around(self, centre: int, frame: Pose2, links: int = _NEAR_LINKS) -> _Frames:
        """The places within so many links of `centre`, if that one is at `frame`."""
        frames, queue = {centre: (frame, 0.0)}, deque([(centre, links)])
        while queue:
            place, links_left = queue.popleft()
            frame, way = frames[place]
            for other, step in self._neighbours[place].items():
                if links_left and other not in frames:
                    frames[other] = frame.compose(step), way + math.hypot(step.x, step.y)
                    queue.append((other, links_left - 1))
        return frames

    def _go_to(self, place: int, frame: Pose2) -> None:
        if place != self._here and place not in self._neighbours[self._here]:
            step = self._frame.between(frame)
            self._links.append(Link(self._here, place, step))
            self._neighbours[self._here][place] = step
            self._neighbours[place][self._here] = step.inverse()
        self._here, self._frame = place, frame


def _fits(frames: _Frames, match: Match, pose: Pose2, drift: float | None = 0.0) -> bool:
    """Whether a match at `pose` puts its place where `frames` has it, but for so much drift."""
    if drift is None or match.place not in frames:
        return drift is None
    frame, way = frames[match.place]
    x, y, turn = frame.compose(match.pose).between(pose)
    play = drift * way
    return math.hypot(x, y) < _SAME_METRES + play and abs(turn) < _SAME_RADIANS + play / _LEVER
