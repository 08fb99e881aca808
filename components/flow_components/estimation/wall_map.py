"""The straight walls of an occupancy grid, each with the side from which it is seen."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from flow_components.arrays import Floats, Indices, Mask
from flow_components.messages import OCCUPIED, OccupancyGrid
from flow_components.perception.line_fit import closest_line

_NEIGHBOURS = 12  # faces from which the direction of the surface is judged
_SHORTEST = 0.3  # metres
_WIDEST_GAP = 0.25
_LEAST_TOLERANCE = 0.04
_FACING = 0.7  # the cosine between a face's direction and its wall's


class Walls(NamedTuple):
    """Segments on the map, with a row for each."""

    centres: Floats
    normals: Floats
    """Unit vectors into free space."""
    half_lengths: Floats
    resolution: float


def find_walls(grid: OccupancyGrid) -> Walls:
    """Grow segments along the faces between free and occupied cells, flattest places first."""
    points, outward = _faces(grid)
    rows = []
    if len(points) > _NEIGHBOURS:
        surface = _Surface(points, outward, grid.resolution)
        walls = (surface.grow(seed) for seed in surface.seeds if surface.unused[seed])
        rows = [wall for wall in walls if wall is not None]
    table = np.reshape(rows, (-1, 5))
    turn = grid.origin._replace(x=0.0, y=0.0)
    centres, normals = grid.origin.apply(table[:, :2]), turn.apply(table[:, 2:4])
    return Walls(centres, normals, table[:, 4], grid.resolution)


def _faces(grid: OccupancyGrid) -> tuple[Floats, Floats]:
    """The middle of each face in the grid's frame, and the direction of its free cell."""
    solid = grid.cells >= OCCUPIED
    free = np.pad((grid.cells >= 0) & ~solid, 1)
    points, outward = [], []
    for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        rows, columns = (solid & np.roll(free, (-dy, -dx), (0, 1))[1:-1, 1:-1]).nonzero()
        points.append(np.column_stack([columns + (1 + dx) / 2, rows + (1 + dy) / 2]))
        outward.append(np.tile((float(dx), float(dy)), (len(rows), 1)))
    return np.concatenate(points) * grid.resolution, np.concatenate(outward)


class _Surface:
    def __init__(self, points: Floats, outward: Floats, resolution: float) -> None:
        self._points, self._tree, self._resolution = points, KDTree(points), resolution
        self._tolerance = max(_LEAST_TOLERANCE, 1.2 * resolution)
        self.unused: Mask = np.ones(len(points), np.bool_)
        near = np.asarray(self._tree.query(points, _NEIGHBOURS)[1])
        # The far side of a thin wall is near too, and has no say.
        same_side = (outward[near] * outward[:, None]).sum(axis=2) >= 0
        normals = (outward[near] * same_side[..., None]).sum(axis=1)
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        offsets = ((points[near] - points[:, None]) * self._normals[:, None]).sum(axis=2)
        roughness = np.sqrt((offsets**2 * same_side).sum(axis=1) / same_side.sum(axis=1))
        order = roughness.argsort(kind="stable")
        self.seeds: list[int] = order[roughness[order] < self._tolerance].tolist()

    def grow(self, seed: int) -> list[float] | None:
        """The centre, normal and half length of the wall through a face, unless it is short."""
        centre, normal = self._points[seed], self._normals[seed]
        reach, members = max(_SHORTEST, 4 * self._resolution), np.array([seed])
        while True:
            run = self._run(centre, normal, reach)
            if len(run) <= max(len(members), 2):
                break
            members, points = run, self._points[run]
            line, centre = closest_line(points), points.mean(axis=0)
            normal = line.normal if line.normal @ normal > 0 else -line.normal
            reach = max(reach, 1.5 * float(np.ptp(points @ line.tangent)))
        self.unused[members] = False
        tangent = np.array([-normal[1], normal[0]])
        along = (self._points[members] - centre) @ tangent
        length = float(np.ptp(along)) + self._resolution
        if length < _SHORTEST or len(members) < 3:
            return None
        return [*(centre + tangent * (along.min() + along.max()) / 2), *normal, length / 2]

    def _run(self, centre: Floats, normal: Floats, reach: float) -> Indices:
        """The unused faces on this line that join up with `centre`."""
        near = np.array(self._tree.query_ball_point(centre, reach, return_sorted=True), np.intp)
        apart = self._points[near] - centre
        fits = (np.abs(apart @ normal) <= self._tolerance) & self.unused[near]
        fits &= self._normals[near] @ normal >= _FACING
        along = apart[fits] @ (-normal[1], normal[0])
        if not len(along):
            return near[:0]
        order = along.argsort(kind="stable")
        gaps = np.diff(along[order], prepend=-np.inf) > max(_WIDEST_GAP, 2 * self._resolution)
        runs = gaps.cumsum()
        return np.asarray(near[fits][order][runs == runs[np.abs(along[order]).argmin()]])
