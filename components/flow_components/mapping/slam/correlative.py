"""Correlative scan matching (Olson 2009), coarse to fine by branch and bound (Hess et al. 2016)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2, wrap_angle
from flow_components.kernel import kernel

_CELL = 0.1  # metres; ICP does the rest
_BLUR = 0.1  # metres
_FULL = 255  # the nearness of a cell on the target
_RIVAL_SHARE = 0.9  # of the best score
_ELSEWHERE = 6  # cells, or steps of heading, from the best pose to one that counts as a rival
_INDEPENDENT_POINTS = 30  # what a cloud is worth, when scores are turned into likelihoods

Levels = NDArray[np.uint8]
Cells = NDArray[np.int32]


class Correlation(NamedTuple):
    pose: Pose2
    covariance: Floats
    """Over x, y and heading in the target's frame, from the scores round the best."""
    score: float
    """From 0 to 1: how near the points lie to the target's, on average."""
    ambiguous: bool
    """Whether a pose elsewhere in the window scores nearly as well."""


def match_correlative(
    points: Floats,
    target: Floats,
    guess: Pose2,
    *,
    metres: float,
    radians: float,
    least_score: float,
) -> Correlation | None:
    """The best pose of `points` on `target`, within `metres` and `radians` either way of `guess`.

    None if no pose reaches `least_score`.
    """
    if not (len(points) and len(target)):
        return None
    reach = math.ceil(metres / _CELL)
    depth = min(max(reach.bit_length(), 2), 5)
    corner = target[:, :2].min(axis=0) - (2**depth + 3) * _CELL
    levels = _pyramid((target[:, :2] - corner) / _CELL, depth)
    # A step of heading moves most of the points by no more than a cell.
    distances = np.sort(np.hypot(points[:, 0], points[:, 1]))
    step = _CELL / max(float(distances[len(points) * 4 // 5]), 2.0)
    turns = math.ceil(radians / step)
    headings = guess.heading + step * np.arange(-turns, turns + 1)
    cells = _turned(points / _CELL, headings, *((guess[:2] - corner) / _CELL))

    full = _FULL * len(points)
    score, turn, dx, dy = _search(levels, cells, reach, int(least_score * full), (-1, 0, 0))
    if turn < 0:
        return None
    rival = _search(levels, cells, reach, int(_RIVAL_SHARE * score), (turn, dx, dy))
    units = np.array([_CELL, _CELL, step])
    spread = _spread(levels, cells, score, turn, dx, dy) + np.eye(3) / 12
    heading = wrap_angle(headings[turn])
    pose = Pose2(guess.x + dx * _CELL, guess.y + dy * _CELL, heading)
    return Correlation(pose, spread * np.outer(units, units), score / full, rival[1] >= 0)


@kernel
def _pyramid(target: Floats, depth: int) -> Levels:
    """Level 0 is nearness to the target. Level `n` is its maximum over the next `2**n` cells."""
    rows, columns = int(target[:, 1].max()) + 4, int(target[:, 0].max()) + 4
    levels = np.zeros((depth + 1, rows, columns), np.uint8)
    for i in range(len(target)):
        x, y = target[i, 0], target[i, 1]
        for row in range(int(y) - 2, int(y) + 3):
            for column in range(int(x) - 2, int(x) + 3):
                squared = ((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2) * (_CELL / _BLUR) ** 2
                nearness = int(_FULL * max(1 - squared / 6, 0.0) ** 3)
                levels[0, row, column] = max(levels[0, row, column], nearness)
    for level in range(depth):
        shift = 2**level
        for row in range(rows):
            here, above = levels[level, row], levels[level, min(row + shift, rows - 1)]
            coarse = levels[level + 1, row]
            for column in range(columns):
                coarse[column] = max(here[column], above[column])
            here, above = here[shift:], above[shift:]
            for column in range(columns - shift):
                coarse[column] = max(coarse[column], here[column], above[column])
    return levels


@kernel
def _turned(points: Floats, headings: Floats, x: float, y: float) -> Cells:
    """The cell of each point, at each heading."""
    cells = np.empty((len(headings), len(points), 2), np.int32)
    for turn in range(len(headings)):
        c, s = math.cos(headings[turn]), math.sin(headings[turn])
        for i in range(len(points)):
            cells[turn, i, 0] = math.floor(x + c * points[i, 0] - s * points[i, 1])
            cells[turn, i, 1] = math.floor(y + s * points[i, 0] + c * points[i, 1])
    return cells


@kernel
def _score(levels: Levels, cells: Cells, level: int, turn: int, dx: int, dy: int) -> int:
    total = 0
    for i in range(cells.shape[1]):
        column, row = cells[turn, i, 0] + dx, cells[turn, i, 1] + dy
        if 0 <= row < levels.shape[1] and 0 <= column < levels.shape[2]:
            total += int(levels[level, row, column])
    return total


@kernel
def _search(
    levels: Levels, cells: Cells, reach: int, floor: int, avoided: tuple[int, int, int]
) -> tuple[int, int, int, int]:
    """The best `score turn dx dy` above `floor`, or with a pose to avoid, the first away from it.

    The turn is -1 for none.
    """
    top = len(levels) - 1
    stack = [
        (_score(levels, cells, top, turn, dx, dy), top, turn, dx, dy)
        for turn in range(len(cells))
        for dx in range(-reach, reach + 1, 2**top)
        for dy in range(-reach, reach + 1, 2**top)
    ]
    stack = [stack[i] for i in np.argsort(np.array([n[0] for n in stack]), kind="mergesort")]
    best = (floor, -1, 0, 0)
    while stack:
        bound, level, turn, dx, dy = stack.pop()
        if bound <= best[0]:
            continue
        if level == 0:
            if avoided[0] < 0:
                best = (bound, turn, dx, dy)
            elif (
                max(abs(turn - avoided[0]), abs(dx - avoided[1]), abs(dy - avoided[2])) > _ELSEWHERE
            ):
                return bound, turn, dx, dy
            continue
        half, first = 2 ** (level - 1), len(stack)
        for x in range(dx, min(dx + half, reach) + 1, half):
            for y in range(dy, min(dy + half, reach) + 1, half):
                stack.append((_score(levels, cells, level - 1, turn, x, y), level - 1, turn, x, y))
                i = len(stack) - 1  # the most promising goes on top
                while i > first and stack[i][0] < stack[i - 1][0]:
                    stack[i], stack[i - 1] = stack[i - 1], stack[i]
                    i -= 1
    return best


@kernel
def _spread(levels: Levels, cells: Cells, best: int, turn: int, dx: int, dy: int) -> Floats:
    """The second moments of the likelihood about the best pose, in cells and steps."""
    moments, total = np.zeros((3, 3)), 0.0
    for t in range(max(turn - 2, 0), min(turn + 3, len(cells))):
        for x in range(-_ELSEWHERE, _ELSEWHERE + 1):
            for y in range(-_ELSEWHERE, _ELSEWHERE + 1):
                share = min(_score(levels, cells, 0, t, dx + x, dy + y) / best, 1.0)
                weight = math.exp(_INDEPENDENT_POINTS * (share - 1))
                total += weight
                offset = (x, y, t - turn)
                for j in range(3):
                    for k in range(3):
                        moments[j, k] += weight * offset[j] * offset[k]
    return moments / total
