"""Which known place a signature was taken near, and just where.

Outlines name a few candidates. Each is then aligned by scan matching, and scored point by point.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.mapping.slam.correlative import match_correlative
from flow_components.mapping.slam.icp import match_icp
from flow_components.mapping.slam.submap import Submap, build_submap, scan_cloud, thinned
from flow_components.topology import outlines
from flow_components.topology.signatures import DIRECTIONS, REACH, Ranges, as_scan, direction_of

FEWEST_POINTS = 12
_SPACING = 0.15  # metres between the points that are scored, so that a near wall counts no more
_SEARCH_METRES, _SEARCH_RADIANS, _LEAST_OVERLAP = 0.5, 0.15, 0.35
_ON_A_SURFACE = 0.12  # metres
_IN_THE_OPEN = 0.3  # metres short of the other signature's echo
_CLASH_WEIGHT = 2.0


class View:
    """A signature, made ready for comparing."""

    def __init__(self, signature: Ranges) -> None:
        self.signature = signature
        self.outline = outlines.outline_of(signature)

    @cached_property
    def cloud(self) -> Floats:
        return scan_cloud(as_scan(self.signature), REACH)

    @cached_property
    def points(self) -> Floats:
        return thinned(self.cloud, _SPACING)

    @cached_property
    def submap(self) -> Submap:
        return build_submap([self.cloud])

    @property
    def is_blank(self) -> bool:
        return len(self.points) < FEWEST_POINTS

    def sees(self, pose: Pose2) -> bool:
        """Whether no echo lies on the way to a pose in this view's frame."""
        direction = direction_of(np.array([pose[:2]]))[0]
        return not self.signature[direction] < math.hypot(pose.x, pose.y)

    def judge(self, points: Floats) -> float:
        """The share of these points on its surfaces, less twice the share where it saw none."""
        beams = (direction_of(points)[:, None] + np.arange(-2, 3)) % DIRECTIONS
        gaps = np.minimum(self.signature[beams], REACH) - np.hypot(*points.T)[:, None]
        nearest, farthest = np.fmin.reduce(gaps, axis=1), np.fmax.reduce(gaps, axis=1)
        # On a wall that is seen at a slant, a point lies between the echoes of two beams.
        is_between = (nearest < 0) & (farthest > 0) & (farthest - nearest < 1)
        is_on = (np.abs(gaps) < _ON_A_SURFACE).any(axis=1) | is_between
        return float(is_on.mean() - _CLASH_WEIGHT * (nearest > _IN_THE_OPEN).mean())


class Match(NamedTuple):
    place: int
    pose: Pose2
    """The base as seen from the place."""
    score: float
    """1 if every echo of each lies on a surface of the other. Different places give about 0."""
    covariance: Floats
    """In the frame of `pose`. It is large along a bare corridor."""


class Recognizer:
    """The views of the known places, in the order of their numbers."""

    def __init__(self) -> None:
        self.views: list[View] = []
        self._spectra = np.empty((0, outlines.HARMONICS), np.complex128)

    def add(self, *views: View) -> None:
        self.views += views
        self._spectra = np.vstack([self._spectra, *(view.outline.spectrum for view in views)])

    def differences(self, view: View) -> Floats:
        """Of its outline from that of each place, at each turn."""
        return outlines.differences(view.outline, self._spectra)

    def matches(self, view: View, table: Floats, count: int) -> list[Match]:
        """Try the `count` best places and turns in a table of `differences`. Best score first."""
        found = []
        for place, turn in [] if view.is_blank else outlines.best_turns(table)[:count]:
            known = self.views[place]
            guess = outlines.pose_at_turn(view.outline, known.outline, turn)
            rough = match_correlative(
                view.points,
                known.points,
                guess,
                metres=_SEARCH_METRES,
                radians=_SEARCH_RADIANS,
                least_score=_LEAST_OVERLAP,
            )
            if rough is not None and (match := self.align(view, place, rough.pose)):
                found.append(match)
        return sorted(found, key=lambda match: -match.score)

    def align(self, view: View, place: int, guess: Pose2) -> Match | None:
        """Refine a guess that is within about 0.3 m."""
        known = self.views[place]
        if view.is_blank or known.is_blank:
            return None
        fit = match_icp(view.cloud, known.submap, guess)
        return Match(place, fit.pose, self.score(view, place, fit.pose), fit.covariance)

    def score(self, view: View, place: int, pose: Pose2) -> float:
        """That of a match, if the view was taken from `pose` as seen from the place."""
        known = self.views[place]
        if view.is_blank or known.is_blank:
            return 0.0
        there = known.judge(pose.apply(view.points))
        return (there + view.judge(pose.inverse().apply(known.points))) / 2


def compile_kernels() -> None:
    view, recognizer = View(np.linspace(1, 2, DIRECTIONS, dtype=np.float32)), Recognizer()
    recognizer.add(view)
    recognizer.matches(view, recognizer.differences(view), 1)
