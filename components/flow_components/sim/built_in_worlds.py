"""The worlds that need no file."""

from collections.abc import Callable, Iterable
from math import pi
from typing import NamedTuple

import numpy as np

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid

_RESOLUTION = 0.05  # metres
_WALL = 0.1  # metres thick
_FREE, _SOLID = 0, 100
_CORNERS = ((0.3, 0.3), (7.7, 0.3), (7.7, 5.7), (0.3, 5.7))  # landmarks for a room of 8 by 6 m

_Box = tuple[float, float, float, float]  # left, bottom, right, top


class World(NamedTuple):
    grid: OccupancyGrid
    start: Pose2 | None = None
    goal: Pose2 | None = None
    landmarks: tuple[tuple[float, float], ...] = ()


def office() -> World:
    """12 by 8 metres: five furnished rooms off a corridor. No two are alike."""
    walls = [
        *_outline(12, 8),
        *[(0, 3.2, 12, 3.3), (0, 4.8, 12, 4.9)],
        *[(4.5, 0, 4.6, 3.2), (8.2, 0, 8.3, 3.2), (6.5, 4.9, 6.6, 8)],
    ]
    doors = [
        *[(2.9, 3.2, 3.9, 3.3), (5.1, 3.2, 6.0, 3.3), (10.2, 3.2, 11.1, 3.3)],
        *[(1.0, 4.8, 2.0, 4.9), (7.6, 4.8, 8.6, 4.9), (6.5, 6.7, 6.6, 7.6), (8.2, 1.2, 8.3, 2.0)],
    ]
    furniture = [
        *[(0.1, 2.5, 1.7, 3.2), (3.8, 0.1, 4.5, 1.5), (6.0, 0.1, 7.4, 0.8), (7.0, 2.7, 8.2, 3.2)],
        *[(9.7, 1.2, 10.6, 1.9), (11.5, 0.1, 11.9, 0.6), (2.7, 6.0, 5.1, 6.9)],
        *[(0.1, 7.0, 0.6, 7.9), (9.6, 4.9, 11.9, 5.5), (8.6, 7.3, 9.6, 7.9), (0.1, 4.4, 0.5, 4.8)],
        (6.7, 3.3, 7.0, 3.55),
    ]
    landmarks = (
        *[(0.3, 0.3), (3.5, 0.3), (2.2, 3.0), (4.8, 0.3), (8.0, 2.5), (8.5, 0.3), (11.7, 3.0)],
        *[(0.3, 3.5), (4.2, 4.6), (7.4, 3.5), (11.7, 4.6), (0.3, 5.1), (3.0, 7.7), (6.3, 5.1)],
        *[(6.8, 5.1), (11.7, 7.7)],
    )
    grid = _draw(12, 8, [(walls, _SOLID), (doors, _FREE), (furniture, _SOLID)])
    return World(grid, Pose2(1.5, 1.2, 0.0), Pose2(10.7, 6.7, pi / 2), landmarks)


# Rows and columns alternate between the lines that walls stand on, and the squares between them.
_MAZE = """
###############
#     #       #
# ### # ##### #
# #   #   #   #
# # ##### # ###
# #     # #   #
# ##### # ### #
#   #       # #
### # ### # # #
#   #   # #   #
# ##### # ### #
#       #     #
###############
"""


def maze() -> World:
    """7 by 6 squares of one metre, with loops and dead ends."""
    rows = _MAZE.strip().splitlines()[::-1]

    def span(index: int) -> tuple[float, float]:
        """The metres from and to which a row or a column of characters reaches."""
        square = index // 2
        return (square + _WALL, square + 1) if index % 2 else (square, square + _WALL)

    walls = [
        (span(column)[0], span(row)[0], span(column)[1], span(row)[1])
        for row, line in enumerate(rows)
        for column, character in enumerate(line)
        if character == "#"
    ]
    landmarks = tuple((x + 0.2, y + 0.2) for y in range(6) for x in range(y % 2, 7, 2))
    grid = _draw(7 + _WALL, 6 + _WALL, [(walls, _SOLID)])
    return World(grid, Pose2(0.55, 0.55, 0.0), Pose2(6.55, 5.55, pi / 2), landmarks)


def posts() -> World:
    """8 by 6 metres, with five square posts between the start and the goal."""
    corners = [(2.2, 2.6), (3.8, 1.4), (4.0, 3.7), (5.6, 2.7), (2.0, 4.6)]
    boxes = [*_outline(8, 6), *[(x, y, x + 0.5, y + 0.5) for x, y in corners]]
    return World(
        _draw(8, 6, [(boxes, _SOLID)]), Pose2(0.8, 2.8, 0.0), Pose2(7.0, 3.0, 0.0), _CORNERS
    )


def trap() -> World:
    """8 by 6 metres, with a U that opens towards the start and has the goal behind it."""
    boxes = [*_outline(8, 6), (5.0, 1.7, 5.1, 4.3), (2.8, 1.7, 5.1, 1.8), (2.8, 4.2, 5.1, 4.3)]
    return World(
        _draw(8, 6, [(boxes, _SOLID)]), Pose2(0.8, 2.8, 0.0), Pose2(7.0, 3.0, 0.0), _CORNERS
    )


def hall() -> World:
    """10 by 8 metres of open floor, with some furniture along the walls."""
    furniture = [(0.1, 6.4, 0.7, 7.9), (3, 0.1, 4.5, 0.5), (6, 7.5, 6.8, 7.9), (9.3, 0.1, 9.9, 1)]
    grid = _draw(10, 8, [([*_outline(10, 8), *furniture], _SOLID)])
    landmarks = ((0.3, 0.3), (5.0, 0.3), (9.7, 1.3), (9.7, 7.7), (5.0, 7.7), (0.3, 6.1))
    return World(grid, Pose2(1.0, 4.0, 0.0), Pose2(9.0, 4.0, 0.0), landmarks)


BUILT_IN: dict[str, Callable[[], World]] = {
    "office": office,
    "maze": maze,
    "posts": posts,
    "trap": trap,
    "hall": hall,
}


def _outline(width: float, height: float) -> list[_Box]:
    return [
        (0, 0, width, _WALL),
        (0, height - _WALL, width, height),
        (0, 0, _WALL, height),
        (width - _WALL, 0, width, height),
    ]


def _draw(width: float, height: float, layers: Iterable[tuple[list[_Box], int]]) -> OccupancyGrid:
    cells = np.zeros((round(height / _RESOLUTION), round(width / _RESOLUTION)), np.int8)
    for boxes, value in layers:
        for box in boxes:
            left, bottom, right, top = (round(metres / _RESOLUTION) for metres in box)
            cells[bottom:top, left:right] = value
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=_RESOLUTION)
