"""Which frontier to look at next."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.exploration.frontiers import find_frontiers
from flow_components.exploration.viewpoints import best_viewpoints
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid
from flow_components.planning import CostMap, dijkstra
from flow_components.planning.route import nearest_open, starting_cell

_NOTHING = np.empty((0, 2))
_SAME_PLACE = 0.5  # metres between frontiers that count as one
_SAME_VIEW = 0.25  # metres between viewpoints that do
_TRIES = 2  # visits to a frontier, after which it is given up
_CHOICES = 8  # of one place; more means that it only flickers on a map that is being redrawn
_TURN_COST = 0.5  # metres a radian, which also keeps the robot from wavering between two sides
_RETRY_COST = 10.0  # metres, for each earlier try
_GRACE, _SLOWEST = 60.0, 0.05  # seconds and m/s: what a journey may take before it is given up


class _Choice(NamedTuple):
    frontier: NDArray[np.float64]
    viewpoint: Pose2
    deadline: float


class Explorer:
    """Goes for the frontier that is cheapest to look at, and keeps to it until it has been seen.

    The robot, of `radius` metres, keeps `margin` from obstacles. It enters no new place by a gap
    that leaves less than `entry_margin`, since the map may show that gap narrower on the way back.
    It looks from at most `reach` metres beyond its radius, at frontiers of `shortest` metres or
    more.

    A frontier that outlasts two tries is given up, so exploring always ends.
    """

    def __init__(
        self,
        radius: float,
        *,
        margin: float = 0.04,
        entry_margin: float = 0.07,
        reach: float = 1.5,
        shortest: float = 0.3,
    ) -> None:
        self._radius, self._margin, self._entry_margin = radius, margin, entry_margin
        self._reach, self._shortest = radius + reach, shortest
        self._choice: _Choice | None = None
        self._start: Pose2 | None = None
        self._first_room: NDArray[np.float64] | None = None
        self._has_left = self._is_hemmed_in = False
        self._chosen = self._tried = self._viewpoints_tried = _NOTHING
        self.given_up = _NOTHING
        """The frontiers that were in reach at the last choice, and will not be tried again."""

    @property
    def has_a_frontier(self) -> bool:
        """Whether the last choice gave a viewpoint, which has not been postponed since."""
        return self._choice is not None

    @property
    def is_stuck_at_start(self) -> bool:
        """With no frontier left, this tells a robot that got nowhere from one that is done."""
        return not self._has_left and (self._is_hemmed_in or len(self.given_up) > 0)

    def postpone(self) -> None:
        """The robot has been to the viewpoint, or cannot get there. Other frontiers come first."""
        if (choice := self._choice) is not None:
            self._tried = np.vstack([self._tried, choice.frontier])
            self._viewpoints_tried = np.vstack([self._viewpoints_tried, choice.viewpoint[:2]])
            self._choice = None

    def choose(
        self,
        grid: OccupancyGrid,
        pose: Pose2,
        now: float,
        obstacles: NDArray[np.float64] = _NOTHING,
    ) -> Pose2 | None:
        """Where to drive, facing a frontier, or None if none is left.

        `obstacles` are rows of x and y that the map lacks. They may be out of date, so what they
        cut off comes last, and is not ruled out.
        """
        self._start = self._start or pose
        self._has_left |= math.dist(pose[:2], self._start[:2]) > _SAME_PLACE
        if self._choice and now > self._choice.deadline:
            self.postpone()
        if not (self._choice and self._still_stands(self._choice, grid, obstacles)):
            frontiers = find_frontiers(grid, self._shortest)
            costs = CostMap(grid, self._radius, self._margin)
            self._choice = self._best(costs.with_obstacles(obstacles), frontiers, pose, now)
            if self._choice is None and len(obstacles):
                self._choice = self._best(costs, frontiers, pose, now)
        return self._choice.viewpoint if self._choice else None

    def _still_stands(
        self, choice: _Choice, grid: OccupancyGrid, obstacles: NDArray[np.float64]
    ) -> bool:
        """Looks only near the frontier, so the size of the map costs nothing."""
        nearby = _around(grid, choice.frontier, self._reach + 2 * self._radius + _SAME_PLACE)
        if not _counts(find_frontiers(nearby, self._shortest), choice.frontier[None]).any():
            return False
        costs = CostMap(nearby, self._radius, self._margin, comfort=0).with_obstacles(obstacles)
        return nearest_open(costs, choice.viewpoint, 2 * costs.resolution) is not None

    def _best(
        self, costs: CostMap, frontiers: NDArray[np.float64], pose: Pose2, now: float
    ) -> _Choice | None:
        travel = self._travel(costs, pose)
        cells, scores = best_viewpoints(
            travel,
            costs.clearance,
            costs.to_grid(frontiers),
            self._reach / costs.resolution,
        )
        in_sight = scores < np.inf
        frontiers = frontiers[in_sight]
        places = costs.to_map(cells[in_sight].astype(np.float64) + 0.5)
        metres = travel[*cells[in_sight].T] * costs.resolution
        tries = _counts(frontiers, self._tried)
        is_spent = (tries >= _TRIES) | (_counts(frontiers, self._chosen) >= _CHOICES)
        self.given_up = frontiers[is_spent]
        if is_spent.all():
            return None
        turns = wrap_angle(np.arctan2(*(places - pose[:2]).T[::-1]) - pose.heading)
        prices = metres + _TURN_COST * np.abs(turns) + _RETRY_COST * tries
        best = np.where(is_spent, np.inf, prices).argmin()
        self._chosen = np.vstack([self._chosen, frontiers[best]])
        (x, y), (ahead, left) = places[best].tolist(), frontiers[best] - places[best]
        deadline = now + _GRACE + float(metres[best]) / _SLOWEST
        return _Choice(frontiers[best], Pose2(x, y, math.atan2(left, ahead)), deadline)

    def _travel(self, costs: CostMap, pose: Pose2) -> NDArray[np.float64]:
        """The cost of driving to each cell, or infinity if it is no place to look from."""
        here = starting_cell(costs, pose)
        nowhere = np.full(costs.clearance.shape, np.inf)
        travel = nowhere if here is None else dijkstra(costs.search, here)
        room = self._radius + self._entry_margin
        travel = np.where(costs.clearance >= room, travel, np.inf)
        nearest = np.unravel_index(travel.argmin(), travel.shape)
        self._is_hemmed_in = bool(travel[nearest] == np.inf)
        if self._is_hemmed_in:
            return nowhere
        if self._first_room is None:
            self._first_room = costs.to_map(np.array(nearest, np.float64) + 0.5)
        # The start's region counts too, or a robot that has squeezed into a corner would end there.
        regions, _ = ndimage.label(travel < np.inf)
        entered = np.append(regions[_window(costs, self._first_room, room)], regions[nearest])
        travel[~np.isin(regions, np.unique(entered))] = np.inf
        for viewpoint in self._viewpoints_tried:
            travel[_window(costs, viewpoint, _SAME_VIEW)] = np.inf
        return travel


def compile_kernels() -> None:
    room = OccupancyGrid(stamp=0.0, cells=np.zeros((20, 20), np.int8), resolution=0.05)
    Explorer(radius=0.1).choose(room, Pose2(0.5, 0.5), 0.0)


def _counts(places: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.intp]:
    """How many of `others` are at each place."""
    squares = np.square(places[:, None] - others).sum(axis=2)
    return np.asarray((squares <= _SAME_PLACE**2).sum(axis=1))


def _window(costs: CostMap, centre: NDArray[np.float64], half: float) -> tuple[slice, slice]:
    return _square(costs.to_grid(centre), half / costs.resolution)


def _around(grid: OccupancyGrid, centre: NDArray[np.float64], half: float) -> OccupancyGrid:
    cell = grid.resolution
    rows, columns = _square(grid.origin.inverse().apply(centre)[::-1] / cell, half / cell)
    origin = grid.origin.compose(Pose2(columns.start * cell, rows.start * cell))
    return OccupancyGrid(
        stamp=grid.stamp, cells=grid.cells[rows, columns], resolution=cell, origin=origin
    )


def _square(centre: NDArray[np.float64], half: float) -> tuple[slice, slice]:
    rows, columns = (slice(max(int(at - half), 0), max(int(at + half) + 1, 0)) for at in centre)
    return rows, columns
