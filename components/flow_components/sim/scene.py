"""Everything that a simulated robot can see or hit: walls, obstacles and other robots."""

from collections.abc import Sequence
from itertools import pairwise
from math import atan2, dist, inf

import numpy as np

from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.sim import grid_kernels
from flow_components.sim.grid_kernels import Floats, Mask
from flow_components.sim.settings import Obstacle
from flow_components.sim.worlds import solid_cells

_NO_MARKS = np.zeros((0, 0), np.bool_)
_POLITE_GAP = 0.2
_ROUNDING = 1e-9  # cells, so that a gap exactly as wide as the robot is the same in every map

Disc = tuple[float, float, float]  # x, y and radius


class Scene:
    """Poses are on the map, and lengths in metres."""

    def __init__(self, grid: OccupancyGrid, obstacles: Sequence[Obstacle] = ()) -> None:
        self.solid = solid_cells(grid)
        self._origin, self._side = grid.origin, grid.resolution
        self._obstacles = obstacles
        self._walked = [0.0] * len(obstacles)
        self._rows = {i: self._row(o, 0.0) for i, o in enumerate(obstacles) if not o.appears}
        self._changing = [
            i for i, o in enumerate(obstacles) if o.via or o.appears or o.vanishes < inf
        ]
        self._robots: dict[str, Disc] = {}
        self._gather()

    def cast(self, pose: Pose2, angles: Floats, reach: float, seen: Mask = _NO_MARKS) -> Floats:
        """The range along each angle from `pose`, or infinity. Cells crossed are marked `seen`."""
        x, y, heading = self._in_cells(pose)
        cells = grid_kernels.cast_rays(
            self.solid, self._shapes, x, y, angles + heading, reach / self._side, seen
        )
        return cells * self._side

    def is_in_sight(self, pose: Pose2, place: tuple[float, float]) -> bool:
        x, y, _ = pose.between(Pose2(*place))
        metres = dist(pose[:2], place)
        return bool(self.cast(pose, np.array([atan2(y, x)]), metres)[0] >= metres)

    def nearest(self, pose: Pose2, reach: float) -> tuple[float, float]:
        """The range and bearing of the nearest solid thing. Past `reach`, it may be missed."""
        x, y, heading = self._in_cells(pose)
        cells, dx, dy = grid_kernels.nearest_solid(
            self.solid, self._shapes, x, y, reach / self._side
        )
        return cells * self._side, wrap_angle(atan2(dy, dx) - heading)

    def step_onto(self, marks: Mask, pose: Pose2, radius: float) -> bool:
        """Whether a disc fits at `pose`. If it does, the cells under it are marked."""
        x, y, _ = self._in_cells(pose)
        return grid_kernels.step_onto(
            self.solid, self._shapes, marks, x, y, radius / self._side - _ROUNDING
        )

    def reachable_floor(self, start: Pose2, radius: float) -> Mask:
        """Only obstacles that stand in one place for the whole run take floor away."""
        x, y, _ = self._in_cells(start)
        fixed = _table([row for i, row in self._rows.items() if i not in self._changing])
        return grid_kernels.reachable_floor(
            self.solid, fixed, x, y, radius / self._side - _ROUNDING
        )

    def warm_up(self, pose: Pose2, radius: float) -> None:
        """Compile the kernels now, so that none holds up a run, or its end."""
        self.cast(pose, np.zeros(1), radius)
        grid_kernels.nearest_shape(self._shapes, 0.0, 0.0)
        grid_kernels.reachable_floor(np.zeros((3, 3), np.bool_), _table([]), 1.5, 1.5, 0.5)

    def place_robot(self, name: str, disc: Disc) -> None:
        self._robots[name] = disc
        self._gather()

    def advance(self, time: float, seconds: float, robot: Disc) -> bool:
        """Move the obstacles on by `seconds`, to `time`. Says whether one walked into `robot`."""
        if not self._changing:
            return False
        struck = False
        for index in self._changing:
            obstacle, before = self._obstacles[index], self._rows.get(index)
            if not obstacle.appears <= time < obstacle.vanishes:
                self._rows.pop(index, None)
            elif before is None or obstacle.via:
                walked = 0.0 if before is None else self._walked[index] + obstacle.speed * seconds
                row = self._row(obstacle, walked)
                gap = _POLITE_GAP if obstacle.polite or before is None else 0.0
                hindrances = [
                    disc
                    for disc in (robot, *self._robots.values())
                    if (after := self._gap(row, disc)) < gap
                    and (before is None or after < self._gap(before, disc))
                ]
                if not hindrances:
                    self._rows[index], self._walked[index] = row, walked
                struck |= not gap and robot in hindrances
        self._gather()
        return struck

    def _in_cells(self, pose: Pose2) -> tuple[float, float, float]:
        x, y, heading = self._origin.between(pose)
        return x / self._side, y / self._side, heading

    def _row(self, obstacle: Obstacle, walked: float) -> tuple[float, ...]:
        place = self._in_cells(Pose2(*_walk(obstacle, walked), obstacle.heading))
        if obstacle.size is None:
            return (*place, 0.0, 0.0, obstacle.radius / self._side)
        return (*place, *(metres / 2 / self._side for metres in obstacle.size), 0.0)

    def _gap(self, row: tuple[float, ...], disc: Disc) -> float:
        x, y, _ = self._in_cells(Pose2(disc[0], disc[1]))
        return grid_kernels.nearest_shape(_table([row]), x, y)[0] * self._side - disc[2]

    def _gather(self) -> None:
        robots = [self._row(Obstacle(*disc), 0.0) for disc in self._robots.values()]
        self._shapes = _table([*self._rows.values(), *robots])


def _table(rows: Sequence[tuple[float, ...]]) -> Floats:
    return np.array(rows, np.float64).reshape(-1, 6)


def _walk(obstacle: Obstacle, metres: float) -> tuple[float, float]:
    """Where it is after walking so far, to the end of its way and back again."""
    legs = [(a, b, dist(a, b)) for a, b in pairwise([(obstacle.x, obstacle.y), *obstacle.via])]
    if length := sum(leg for _, _, leg in legs):
        metres = length - abs(metres % (2 * length) - length)
        for a, b, leg in legs:
            if 0 < leg >= metres - 1e-9:
                return a[0] + (b[0] - a[0]) * metres / leg, a[1] + (b[1] - a[1]) * metres / leg
            metres -= leg
    return obstacle.x, obstacle.y
