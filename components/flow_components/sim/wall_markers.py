"""Hang markers on a world's walls."""

from math import atan, atan2, ceil, pi
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

import flow
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.sim.settings import Coordinate
from flow_components.sim.worlds import cells_to_a_wall

if TYPE_CHECKING:
    from flow_components.sim.scene import Scene

_STAND_BACK = 0.3  # metres from which a wall is looked at
_ROUGHEST = 0.06  # metres by which a wall may be uneven behind a marker
_MOST_SLANT = 0.2  # the tangent of the angle by which a wall may be turned from the viewer
_GAP = 0.01  # metres between a marker and its wall


class WallMarker(NamedTuple):
    """An upright marker, by its centre on the map and the way that it faces."""

    id: Annotated[int, flow.Bounds(ge=0)]
    x: Coordinate
    y: Coordinate
    heading: Coordinate


def hang_markers(grid: OccupancyGrid, width: float, spacing: float, most: int) -> list[WallMarker]:
    """On flat stretches `width` wide, `spacing` apart, or farther if there would be over `most`."""
    while len(boards := _line_the_walls(grid, width, spacing)) > most:
        spacing *= 1.05 * (len(boards) / most) ** 0.5
    return [
        WallMarker(number, float(x), float(y), wrap_angle(float(heading)))
        for number, (x, y, heading) in enumerate(boards)
    ]


def _line_the_walls(grid: OccupancyGrid, width: float, spacing: float) -> list[Pose2]:
    """Face the wall from each cell that is `_STAND_BACK` from one, and hang a marker if it fits."""
    from scipy import ndimage  # late, as are the kernels, so that checking a graph is quick

    from flow_components.sim.scene import Scene

    scene, side, room = Scene(grid), grid.resolution, cells_to_a_wall(grid)
    back, reach = ceil(_STAND_BACK / side), ceil(spacing / side)  # in cells
    rows, columns = ((room >= back) & (room < back + 1)).nonzero()
    north, east = (ndimage.sobel(room, axis)[rows, columns] for axis in (0, 1))
    boards, taken = [], np.zeros(room.shape, np.bool_)
    for row, column, dy, dx in zip(rows.tolist(), columns.tolist(), north, east, strict=True):
        if taken[row, column]:
            continue
        viewer = Pose2((column + 0.5) * side, (row + 0.5) * side, atan2(-dy, -dx))
        if board := _board_ahead(scene, grid.origin.compose(viewer), back * side, width):
            boards.append(board)
            # Only the floor on this side of the wall is taken, so that the far side gets markers.
            top, left = max(row - reach, 0), max(column - reach, 0)
            near = np.s_[top : row + reach, left : column + reach]
            regions = ndimage.label(room[near] >= back)[0]
            taken[near] |= regions == regions[row - top, column - left]
    return boards


def _board_ahead(scene: "Scene", viewer: Pose2, metres: float, width: float) -> Pose2 | None:
    """A marker's pose on the wall that is about `metres` ahead, if that is flat and faces it."""
    angles = np.arctan2(np.linspace(-width / 2, width / 2, 5), metres)
    ranges = scene.cast(viewer, angles, 2 * metres + width)
    if not np.isfinite(ranges).all():
        return None
    ahead, left = ranges * np.cos(angles), ranges * np.sin(angles)
    slope = np.cov(left, ahead)[0, 1] / np.var(left, ddof=1)
    depths = ahead - slope * left
    if np.ptp(depths) > _ROUGHEST or abs(slope) > _MOST_SLANT:
        return None
    return viewer.compose(Pose2(depths.min() - _GAP, 0.0, pi - atan(slope)))
