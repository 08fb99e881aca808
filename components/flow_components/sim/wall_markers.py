"""Hang markers on a world's walls."""

from math import atan, atan2, ceil, pi
from typing import Annotated, NamedTuple

import numpy as np

import flow
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.sim.settings import Coordinate

_STAND_BACK = 0.3  # metres from which a wall is looked at
_ROUGHEST = 0.06  # metres by which a wall may be uneven behind a marker
_GAP = 0.01


class WallMarker(NamedTuple):
    """An upright marker, by its centre on the map and the way that it faces."""

    id: Annotated[int, flow.Bounds(ge=0)]
    x: Coordinate
    y: Coordinate
    heading: Coordinate


def hang_markers(grid: OccupancyGrid, width: float, spacing: float, most: int) -> list[WallMarker]:
    """On flat stretches `width` wide, `spacing` apart, or farther if there would be over `most`."""
    from scipy import ndimage  # late, as are the kernels, so that checking a graph is quick

    from flow_components.sim.scene import Scene

    scene, side = Scene(grid), grid.resolution
    room = np.asarray(ndimage.distance_transform_edt(np.pad(~scene.solid, 1)))[1:-1, 1:-1]
    ring = ceil(_STAND_BACK / side)
    rows, columns = ((room >= ring) & (room < ring + 1)).nonzero()
    north, east = (ndimage.sobel(room, axis)[rows, columns] for axis in (0, 1))
    offsets = np.linspace(-width / 2, width / 2, 5)
    angles = np.arctan2(offsets, ring * side)

    def board_before(viewer: Pose2) -> Pose2 | None:
        ranges = scene.cast(viewer, angles, 2 * ring * side + width)
        if not np.isfinite(ranges).all():
            return None
        ahead, left = ranges * np.cos(angles), ranges * np.sin(angles)
        slope = np.cov(left, ahead)[0, 1] / np.var(left, ddof=1)
        depths = ahead - slope * left
        if np.ptp(depths) > _ROUGHEST or abs(slope) > 0.2:
            return None
        return viewer.compose(Pose2(depths.min() - _GAP, 0.0, pi - atan(slope)))

    while True:
        boards: list[Pose2] = []
        taken = np.zeros(room.shape, np.bool_)
        reach = ceil(spacing / side)
        for row, column, dy, dx in zip(rows.tolist(), columns.tolist(), north, east, strict=True):
            if taken[row, column]:
                continue
            viewer = Pose2((column + 0.5) * side, (row + 0.5) * side, atan2(-dy, -dx))
            if board := board_before(grid.origin.compose(viewer)):
                boards.append(board)
                # Only along this wall's own ring, so that its far side gets markers too.
                near = np.s_[
                    max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach
                ]
                regions = ndimage.label(room[near] >= ring)[0]
                taken[near] |= regions == regions[row - near[0].start, column - near[1].start]
        if len(boards) <= most:
            return [
                WallMarker(number, float(x), float(y), wrap_angle(float(heading)))
                for number, (x, y, heading) in enumerate(boards)
            ]
        spacing *= 1.05 * (len(boards) / most) ** 0.5
