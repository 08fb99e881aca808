"""Everything that a simulated robot can see or hit: walls, obstacles and other robots."""

from collections.abc import Sequence
from itertools import pairwise
from math import atan2, dist, inf

import numpy as np

from flow_components.arrays import Floats, Mask
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.sim import grid_kernels
from flow_components.sim.settings import Obstacle
from flow_components.sim.worlds import solid_cells

_NO_MARKS = np.zeros((0, 0), np.bool_)
_POLITE_GAP = 0.2  # metres from a robot, at which a polite walker waits
_ROUNDING = 1e-9  # cells, so that a gap exactly as wide as the robot is the same in every map

Disc = tuple[float, float, float]  # x, y and radius
_Shape = tuple[float, ...]  # as the kernels take it


class Scene:
    """Poses are on the map, and lengths in metres."""

    def __init__(self, grid: OccupancyGrid, obstacles: Sequence[Obstacle] = ()) -> None:
        self.solid = solid_cells(grid)
        self._origin, self._side = grid.origin, grid.resolution
        self._obstacles = obstacles
        self._walked = [0.0] * len(obstacles)
        self._present = {i: self._shape(o, 0.0) for i, o in enumerate(obstacles) if not o.appears}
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
        fixed = _table([shape for i, shape in self._present.items() if i not in self._changing])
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
            obstacle = self._obstacles[index]
            if not obstacle.appears <= time < obstacle.vanishes:
                self._present.pop(index, None)
            elif index not in self._present:
                self._appear(index, robot)
            elif obstacle.via:
                struck |= self._walk_on(index, seconds, robot)
        self._gather()
        return struck

    def _appear(self, index: int, robot: Disc) -> None:
        """Unless a robot is in its place."""
        shape = self._shape(self._obstacles[index], 0.0)
        if all(self._gap(shape, disc) >= _POLITE_GAP for disc in (robot, *self._robots.values())):
            self._present[index], self._walked[index] = shape, 0.0

    def _walk_on(self, index: int, seconds: float, robot: Disc) -> bool:
        """A walker takes no step into a robot. Says whether `robot` was struck by the attempt."""
        walker, before = self._obstacles[index], self._present[index]
        walked = self._walked[index] + walker.speed * seconds
        after, least = self._shape(walker, walked), _POLITE_GAP if walker.polite else 0.0
        in_the_way = [
            disc
            for disc in (robot, *self._robots.values())
            if (gap := self._gap(after, disc)) < least and gap < self._gap(before, disc)
        ]
        if not in_the_way:
            self._present[index], self._walked[index] = after, walked
        return not walker.polite and robot in in_the_way

    def _in_cells(self, pose: Pose2) -> tuple[float, float, float]:
        x, y, heading = self._origin.between(pose)
        return x / self._side, y / self._side, heading

    def _shape(self, obstacle: Obstacle, walked: float) -> _Shape:
        place = self._in_cells(Pose2(*_place_after(obstacle, walked), obstacle.heading))
        if obstacle.size is None:
            return (*place, 0.0, 0.0, obstacle.radius / self._side)
        return (*place, *(metres / 2 / self._side for metres in obstacle.size), 0.0)

    def _gap(self, shape: _Shape, disc: Disc) -> float:
        x, y, _ = self._in_cells(Pose2(disc[0], disc[1]))
        return grid_kernels.nearest_shape(_table([shape]), x, y)[0] * self._side - disc[2]

    def _gather(self) -> None:
        robots = [self._shape(Obstacle(*disc), 0.0) for disc in self._robots.values()]
        self._shapes = _table([*self._present.values(), *robots])


def _table(shapes: Sequence[_Shape]) -> Floats:
    return np.array(shapes, np.float64).reshape(-1, 6)


def _place_after(obstacle: Obstacle, metres: float) -> tuple[float, float]:
    """Where it is after walking so far, to the end of its way and back again."""
    legs = [(a, b, dist(a, b)) for a, b in pairwise([(obstacle.x, obstacle.y), *obstacle.via])]
    if length := sum(leg for _, _, leg in legs):
        metres = length - abs(metres % (2 * length) - length)
        for a, b, leg in legs:
            if 0 < leg >= metres - 1e-9:
                return a[0] + (b[0] - a[0]) * metres / leg, a[1] + (b[1] - a[1]) * metres / leg
            metres -= leg
    return obstacle.x, obstacle.y
