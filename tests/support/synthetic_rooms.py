"""Small buildings for the localization tests, and scans taken in them."""

import numpy as np

from bench.localization_trials import drive_along
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid


def building(width, height, blocks=(), origin=None):
    """A walled floor in metres, with solid blocks given as left, bottom, right and top."""
    cells = np.pad(np.zeros((height * 20 - 4, width * 20 - 4), np.int8), 2, constant_values=100)
    for block in blocks:
        left, bottom, right, top = (round(20 * edge) for edge in block)
        cells[bottom:top, left:right] = 100
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05, origin=origin or Pose2())


OFFICE_BLOCKS = [
    (5, 0, 5.2, 3),
    (5, 4.5, 5.2, 9),
    (9, 4, 14, 4.2),
    (2, 6, 3, 6.6),
    (8, 6.5, 8.5, 9),
    (11, 1, 11.6, 2.5),
]


def office(origin=None):
    return building(14, 9, OFFICE_BLOCKS, origin)


def straight(start, count, metres=0.1):
    return [start.compose(Pose2(index * metres, 0.0, 0.0)) for index in range(count)]


def drive_in(grid, path, mount=None):
    return drive_along(grid, path, np.random.default_rng(0), mount or Pose2())
