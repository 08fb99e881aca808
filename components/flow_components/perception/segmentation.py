"""Which points of a scan belong together on a line: split-and-merge, RANSAC and Hough."""

from collections.abc import Callable
from dataclasses import dataclass
from math import atan2, hypot

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.perception.line_fit import Line, closest_line

Run = NDArray[np.intp]
"""Indices of points, in the order of the scan."""

_MOST_STRAYS = 3  # points in a row that may miss a wall without ending it
_MOST_PROPOSALS = 200
_MOST_REFITS = 3  # of a proposed line to the points near it
_RANSAC_PAIRS = 64
_HOUGH_ANGLES = np.radians(np.arange(180))
_MOST_HOUGH_BINS = 2000


@dataclass(frozen=True)
class Outline:
    """A scan's points in order, and what counts as a line among them."""

    points: Floats
    gaps: Floats
    """For each point, how far off its neighbour on a wall may be."""
    tolerance: float
    min_points: int

    def are_linked(self, first: Run, second: Run) -> NDArray[np.bool_]:
        steps = np.hypot(*(self.points[first] - self.points[second]).T)
        linked: NDArray[np.bool_] = steps <= np.minimum(self.gaps[first], self.gaps[second])
        return linked

    def unbroken(self, run: Run) -> list[Run]:
        """Its stretches with no wide gap, and no place where the scan saw something else."""
        linked = self.are_linked(run[:-1], run[1:]) & (np.diff(run) <= _MOST_STRAYS + 1)
        return np.split(run, np.flatnonzero(~linked) + 1)

    def near(self, line: Line, run: Run) -> Run:
        return run[np.abs(line.offsets(self.points[run])) <= self.tolerance]


def split_and_merge(outline: Outline) -> list[Run]:
    """Cut at the point farthest from the chord until all are near it, then rejoin what fits."""
    waiting, straight = outline.unbroken(np.arange(len(outline.points))), []
    while waiting:
        if len(run := waiting.pop()) < 3:
            continue
        x, y = (outline.points[run] - outline.points[run[0]]).T
        chord = hypot(x[-1], y[-1])
        away = np.abs(x * y[-1] - y * x[-1]) / chord if chord else np.hypot(x, y)
        if away[cut := int(away.argmax())] <= outline.tolerance:
            straight.append(run)
        else:
            # The point at the cut may be an outlier, or on either wall. Neither side gets it.
            waiting += [run[:cut], run[cut + 1 :]]
    return merge(outline, _grown(outline, merge(outline, straight)))


def _grown(outline: Outline, runs: list[Run]) -> list[Run]:
    """With the points beyond their ends that cutting left over, and that lie on their lines."""
    is_free = np.ones(len(outline.points), bool)
    for run in runs:
        is_free[run] = False
    grown = []
    for run in runs:
        line = closest_line(outline.points[run])
        for step in (1, -1):
            while is_free[beyond := (run[-1:] + step) % len(is_free)][0]:
                if not (
                    len(outline.near(line, beyond)) and outline.are_linked(run[-1:], beyond)[0]
                ):
                    break
                run, is_free[beyond] = np.concatenate([run, beyond]), False
            run = run[::-1]
        grown.append(run)
    return grown


def ransac(outline: Outline, rng: np.random.Generator) -> list[Run]:
    """Take out, again and again, the best of some lines through random pairs of points."""

    def propose(points: Floats) -> Line:
        # Two points near each other in the scan share a wall far more often than any two do.
        # So they are from 2 points to a quarter of the scan apart, evenly on a log scale.
        first = rng.integers(len(points) - 1, size=_RANSAC_PAIRS)
        apart = np.exp(rng.uniform(0.7, np.log(len(points) / 4 + 4), _RANSAC_PAIRS)).astype(int)
        dx, dy = (points[np.minimum(first + apart, len(points) - 1)] - points[first]).T
        angles = np.arctan2(dx, -dy)
        distances = _distances(points, angles)
        through = distances[np.arange(_RANSAC_PAIRS), first]
        # As in MSAC, a point counts for more the nearer it is, so a line does not cut corners.
        misses = ((distances - through[:, None]) / outline.tolerance) ** 2
        best = np.minimum(misses, 1).sum(axis=1).argmin()
        return Line(atan2(dx[best], -dy[best]), through[best])

    return _peel(outline, propose)


def hough(outline: Outline) -> list[Run]:
    """Take out, again and again, the line that the points that are left give the most votes."""

    def propose(points: Floats) -> Line:
        distances = _distances(points, _HOUGH_ANGLES)
        least = distances.min(axis=1)
        distances -= least[:, None]
        width = max(outline.tolerance / 2, distances.max() / _MOST_HOUGH_BINS)
        bins = (distances / width).astype(np.intp)
        count = int(bins.max()) + 2
        cells = bins + count * np.arange(len(_HOUGH_ANGLES))[:, None]
        votes = np.bincount(cells.ravel(), minlength=count * len(_HOUGH_ANGLES))
        # Neighbouring bins vote together, so that a wall on their border is not halved.
        row, column = divmod(int((votes[:-1] + votes[1:]).argmax()) + 1, count)
        return Line(_HOUGH_ANGLES[row], least[row] + column * width)

    return _peel(outline, propose)


def _distances(points: Floats, angles: Floats) -> Floats:
    """Of the line through each point at each angle, a row for each angle."""
    return np.outer(np.cos(angles), points[:, 0]) + np.outer(np.sin(angles), points[:, 1])


def _peel(outline: Outline, propose: Callable[[Floats], Line]) -> list[Run]:
    """Refit each proposed line to its longest stretch, and take those points out."""
    left, found = np.arange(len(outline.points)), []
    for _ in range(_MOST_PROPOSALS):
        # Scraps too small to be lines would only give their votes to lines across the room.
        pieces = [run for run in outline.unbroken(left) if len(run) >= outline.min_points]
        if not pieces:
            break
        left = np.concatenate(pieces)
        run = max(outline.unbroken(outline.near(propose(outline.points[left]), left)), key=len)
        for _ in range(_MOST_REFITS):
            if len(run) < 3:
                break
            stretches = outline.unbroken(outline.near(closest_line(outline.points[run]), left))
            before, run = run, max(stretches, key=lambda other: _overlap(other, run))
            if np.array_equal(before, run):
                break
        if len(run) >= 3:
            found.append(run)
        left = np.setdiff1d(left, run, assume_unique=True)
    return merge(outline, found)


def _overlap(one: Run, other: Run) -> int:
    return int(min(one[-1], other[-1]) - max(one[0], other[0])) if len(one) * len(other) else -1


def merge(outline: Outline, runs: list[Run]) -> list[Run]:
    """Join neighbours that lie on one line, and drop what is then too small.

    The last and the first are neighbours too, which mends a wall across a full scan's seam.
    """
    runs = sorted(runs, key=lambda run: int(run[0]))
    # A scrap that joins nothing may stand between two parts of a wall, hence the second round.
    for _ in range(2):
        merged: list[Run] = []
        for run in runs:
            while merged and _continues(outline, merged[-1], run):
                run = np.concatenate([merged.pop(), run])
            merged.append(run)
        if len(merged) > 1 and _continues(outline, merged[-1], merged[0]):
            merged.append(np.concatenate([merged.pop(), merged.pop(0)]))
        runs = [run for run in merged if len(run) >= outline.min_points]
    return runs


def _continues(outline: Outline, first: Run, second: Run) -> bool:
    between = (second[0] - first[-1] - 1) % len(outline.points)
    if between > max(_MOST_STRAYS, outline.min_points):
        return False
    if not outline.are_linked(first[-1:], second[:1])[0]:
        return False
    parts = outline.points[first], outline.points[second]
    joint = closest_line(np.concatenate(parts))
    ends = np.concatenate([closest_line(part).project(part[[0, -1]]) for part in parts])
    return bool(np.abs(joint.offsets(ends)).max() <= outline.tolerance / 2)
