"""From a laser scan to its walls and corners, each with a covariance."""

from dataclasses import dataclass
from itertools import combinations
from math import dist, pi, sin, sqrt, tau
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.arrays import Floats
from flow_components.messages import Scan
from flow_components.perception.line_fit import Line, closest_line, fit_line, intersect
from flow_components.perception.segmentation import Outline, Run, hough, ransac, split_and_merge

Method = Literal["split_and_merge", "ransac", "hough"]

_BEAMS_IN_A_GAP = 3  # far away, even neighbouring beams land further apart than `max_gap`
_SIGMAS = 3  # standard deviations, beyond which a difference is not put down to noise
_MEDIAN_TO_SIGMA = 1.48  # of the absolute values of normal noise


class Lines(flow.Message):
    """The straight walls in one scan, and their corners, in the base's frame."""

    polar: NDArray[np.float64]
    """A row of angle and distance for each: `x cos(angle) + y sin(angle) = distance`."""
    covariances: NDArray[np.float64]
    """2 by 2 for each, over angle and distance."""
    ends: NDArray[np.float64]
    """For each, the x and y of both ends of the stretch that was seen, in the scan's order."""
    counts: NDArray[np.int32]
    """How many points lie on each."""
    corners: NDArray[np.float64]
    """A row of x and y for each."""
    corner_covariances: NDArray[np.float64]
    """2 by 2 for each, over x and y."""
    corner_lines: NDArray[np.int32]
    """For each corner, the indices of the two lines that meet in it."""


@dataclass(frozen=True, kw_only=True)
class LineSettings:
    """Each is as the `LineExtractor` parameter of the same name."""

    method: Method = "split_and_merge"
    tolerance: float = 0.05
    min_points: int = 6
    min_length: float = 0.3
    max_gap: float = 0.4
    range_noise: float = 0.01
    bearing_noise: float = 0.001
    corner_angle: float = pi / 6
    corner_reach: float = 0.25


class _Wall(NamedTuple):
    run: Run
    line: Line
    ends: Floats


def extract_lines(
    scan: Scan, settings: LineSettings | None = None, rng: np.random.Generator | None = None
) -> Lines:
    """Only RANSAC draws from `rng`. Without one, it draws the same numbers at every call."""
    settings = settings or LineSettings()
    outline, noise = _outline_of(scan, settings)
    runs = _segment(outline, settings.method, rng)
    walls = [_wall_of(run, outline.points, settings) for run in runs]
    walls = [
        wall
        for wall in walls
        if len(wall.run) >= settings.min_points and dist(*wall.ends) >= settings.min_length
    ]
    pairs = [
        (i, j)
        for i, j in combinations(range(len(walls)), 2)
        if _form_a_corner(walls[i], walls[j], settings)
    ]
    fits = []
    for index, wall in enumerate(walls):
        others = [walls[j if i == index else i].line for i, j in pairs if index in (i, j)]
        run = _clear_of(others, wall.run, outline)
        fits.append(_fit(outline.points[run], noise[run]))
    lines = [line for line, _ in fits]
    covariances = np.reshape([covariance for _, covariance in fits], (-1, 2, 2))
    corners = [intersect((lines[i], lines[j]), covariances[[i, j]]) for i, j in pairs]
    ends = [line.project(wall.ends) for line, wall in zip(lines, walls, strict=True)]
    return Lines(
        stamp=scan.stamp,
        polar=np.reshape(lines, (-1, 2)),
        covariances=covariances,
        ends=np.reshape(ends, (-1, 2, 2)),
        counts=np.array([len(wall.run) for wall in walls], np.int32),
        corners=np.reshape([point for point, _ in corners], (-1, 2)),
        corner_covariances=np.reshape([covariance for _, covariance in corners], (-1, 2, 2)),
        corner_lines=np.array(pairs, np.int32).reshape(-1, 2),
    )


def _segment(outline: Outline, method: Method, rng: np.random.Generator | None) -> list[Run]:
    match method:
        case "split_and_merge":
            return split_and_merge(outline)
        case "ransac":
            return ransac(outline, rng or np.random.default_rng(0))
        case "hough":
            return hough(outline)
    raise ValueError(f"the method is split_and_merge, ransac or hough, not {method!r}")


def _outline_of(scan: Scan, settings: LineSettings) -> tuple[Outline, Floats]:
    """The scan's returns in the base's frame, and the covariance of each."""
    ranges = scan.ranges.astype(np.float64)
    beams = np.flatnonzero((ranges > 0) & (ranges >= scan.range_min) & (ranges < scan.range_max))
    is_full_circle = (len(ranges) + 1.5) * abs(scan.angle_step) >= tau  # but for a beam or so
    if len(beams) and is_full_circle:
        # The farthest point is not in the middle of a straight wall, as the seam may be.
        beams = np.roll(beams, -int(ranges[beams].argmax()))
    ranges = ranges[beams]
    bearings = scan.mount.heading + scan.angle_min + beams * scan.angle_step
    rays = np.column_stack([np.cos(bearings), np.sin(bearings)])
    lengthwise = rays[:, :, None] * rays[:, None, :]
    sideways = (settings.bearing_noise * ranges)[:, None, None] ** 2 * (np.eye(2) - lengthwise)
    outline = Outline(
        points=ranges[:, None] * rays + scan.mount[:2],
        gaps=np.maximum(settings.max_gap, _BEAMS_IN_A_GAP * abs(scan.angle_step) * ranges),
        tolerance=settings.tolerance,
        min_points=settings.min_points,
    )
    return outline, settings.range_noise**2 * lengthwise + sideways


def _wall_of(run: Run, points: Floats, settings: LineSettings) -> _Wall:
    """Without the points at its ends that bend away, as onto a door's frame."""
    line = closest_line(points[run])
    offsets = np.abs(line.offsets(points[run]))
    sigma = max(settings.range_noise, _MEDIAN_TO_SIGMA * np.median(offsets))
    close = np.flatnonzero(offsets <= _SIGMAS * sigma)
    if close[-1] - close[0] + 1 < len(run):
        run = run[close[0] : close[-1] + 1]
        line = closest_line(points[run])
    return _Wall(run, line, line.project(points[run[[0, -1]]]))


def _form_a_corner(first: _Wall, second: _Wall, settings: LineSettings) -> bool:
    sine = abs(sin(first.line.angle - second.line.angle))
    if sine < sin(settings.corner_angle):
        return False
    # An end is as far from the crossing as it is from the other line, over the sine.
    return all(
        np.abs(other.line.offsets(wall.ends)).min() <= settings.corner_reach * sine
        for wall, other in ((first, second), (second, first))
    )


def _clear_of(others: list[Line], run: Run, outline: Outline) -> Run:
    """Without the points so deep in a corner that they may belong to the other wall."""
    clear = run
    for other in others:
        clear = clear[np.abs(other.offsets(outline.points[clear])) > outline.tolerance]
    return clear if 2 * len(clear) > len(run) + 2 else run


def _fit(points: Floats, noise: Floats) -> tuple[Line, Floats]:
    """A wall that is plainly rougher than the sensor's noise is that much less certain."""
    line, covariance = fit_line(points, noise)
    normal, freedom = line.normal, max(len(points) - 2, 1)
    expected = (noise * np.outer(normal, normal)).sum() / len(points)
    roughness = (line.offsets(points) ** 2).sum() / freedom / expected
    is_rough = roughness > 1 + _SIGMAS * sqrt(2 / freedom)  # by the spread of chi-square
    return line, covariance * (roughness if is_rough else 1)
