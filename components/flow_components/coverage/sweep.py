"""Cover a floor in three passes: lanes back and forth, the edges, and then what was missed."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.arrays import Mask
from flow_components.control.path_progress import metres_along
from flow_components.coverage.strokes import edges, lane_direction, lanes
from flow_components.coverage.tour import Leg, Tour
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning import CostMap, NoRouteError
from flow_components.planning.route import starting_cell

PASSES = ("lanes", "edges", "what was missed")

_SLACK = 0.025  # metres more than the edge's gap, without which a narrow place is not entered
_SKIPPED = 0.2  # metres of stroke that are given up after a failure
_SAME_PLACE = 0.3  # metres
_BAD_LUCK = 2  # failures in one place
_LEAST_PATCH = 0.5  # of the robot's own area
_LONG_LEG = 100.0  # metres planned at once, when no robot reports back
_NOTHING = np.empty((0, 2))


class Sweep:
    """Hands out the path a leg at a time, and is told where the robot really went.

    A round body of `radius` metres passes `gap` from walls, and its lanes share `overlap`.
    Each failure gives up a little of a pass, so a sweep always ends.
    """

    def __init__(
        self, grid: OccupancyGrid, start: Pose2, radius: float, gap: float, overlap: float
    ) -> None:
        if not (gap >= 0 and 0 <= overlap <= radius):
            raise ValueError("the gap may not be negative, and the overlap is from 0 to the radius")
        self.cost_map = costs = CostMap(grid, radius, gap + _SLACK, comfort=0.3 + 2 * radius)
        self._gap, self._overlap = gap, overlap
        cell = starting_cell(costs, start)
        if cell is None:
            raise NoRouteError(
                f"the robot at ({start.x:.2f}, {start.y:.2f}) is off the map or hemmed in: it "
                f"needs a way {2 * costs.least_clearance:.2f} m wide"
            )
        regions, _ = ndimage.label(costs.costs < np.inf)
        self._drivable = regions == regions[cell]
        # Or a robot on an edge could be taken to stand in a pocket beside it, with no way out.
        costs.costs[~self._drivable] = np.inf
        away = np.asarray(ndimage.distance_transform_edt(~self._drivable)) * costs.resolution
        self._floor = (away <= costs.least_clearance + costs.resolution / 2) & (costs.clearance > 0)
        self._covered = np.zeros_like(self._floor)
        # Offsets to the cells that the body may touch, from the cell of its centre.
        self._body = np.argwhere(np.ones((2 * math.ceil(radius / costs.resolution) + 3,) * 2))
        self._body -= self._body.max() // 2
        self._spacing = (2 * radius - overlap) / costs.resolution
        self._direction = lane_direction(costs, self._drivable, self._middle(costs), self._spacing)
        self._tour: Tour | None = None
        self._avoided = _NOTHING  # places where the robot was held up by something unseen
        self._failed_at = Pose2(math.inf)
        self.passes_done = 0
        self.failures = 0
        """How many legs in a row have failed in one place."""
        self.is_stuck = False
        """Whether the last pass ended because the robot could go nowhere."""

    @property
    def share_covered(self) -> float:
        """Of the floor that the map shows within the robot's reach."""
        return np.count_nonzero(self._covered & self._floor) / np.count_nonzero(self._floor)

    def visit(self, points: NDArray[np.float64]) -> None:
        """The robot was at these rows of x and y. Each cell that it overlapped is covered."""
        places = self.cost_map.to_grid(points)[:, None]
        cells = np.floor(places).astype(np.intp) + self._body
        gaps = np.maximum(np.abs(cells + 0.5 - places) - 0.5, 0) * self.cost_map.resolution
        cells = cells[np.square(gaps).sum(axis=2) < self.cost_map.radius**2]
        self._covered[tuple(cells.clip(0, np.array(self._covered.shape) - 1).T)] = True

    def next_leg(
        self, start: Pose2, metres: float, obstacles: NDArray[np.float64] = _NOTHING
    ) -> Leg | None:
        """More of this pass, round `obstacles` that the map lacks, or None as the pass ends."""
        costs = self.cost_map.with_obstacles(np.vstack([obstacles, self._avoided]))
        self._tour = self._tour or self._lay_out(costs)
        leg = self._tour.next_leg(costs, start, metres)
        if leg is None:
            self._tour, self._avoided = None, _NOTHING
            self.passes_done += 1
            is_hemmed_in = starting_cell(costs, start) is None
            self.is_stuck = is_hemmed_in or self.failures > _BAD_LUCK
        return leg

    def finish(self, leg: Leg) -> None:
        """The robot has driven all of `leg`."""
        assert self._tour is not None
        self._tour.tick_off(leg, len(leg.points))
        self.failures = 0

    def abandon(self, leg: Leg, remaining: float, pose: Pose2) -> None:
        """The robot is held up at `pose`, with `remaining` metres of the leg to go."""
        assert self._tour is not None
        along = metres_along(leg.points)
        driven = along[-1] - min(remaining, along[-1])
        skipped = math.ceil(_SKIPPED / self.cost_map.resolution)
        self._tour.tick_off(leg, int(np.searchsorted(along, driven)), skipped)
        if math.dist(pose[:2], self._failed_at[:2]) > _SAME_PLACE:
            self._failed_at, self.failures = pose, 0
        self.failures += 1
        if self.failures > _BAD_LUCK:  # whatever is there, the lidar does not show it
            beyond = np.searchsorted(along[:-1], driven + self.cost_map.least_clearance)
            self._avoided = np.vstack([self._avoided, leg.points[beyond]])

    def _middle(self, costs: CostMap) -> Mask:
        """The floor that the pass along the edges will not reach."""
        band = self._gap + 2 * costs.radius - self._overlap
        return np.asarray(self._floor & (costs.clearance > band))

    def _lay_out(self, costs: CostMap) -> Tour:
        drivable = self._drivable & (costs.costs < np.inf)
        if self.passes_done == 0:
            strokes = lanes(drivable, self._middle(costs), self._direction, self._spacing)
        elif self.passes_done == 1:
            strokes = edges(costs, costs.radius + self._gap)
        else:
            missed = self._floor & ~self._covered & (costs.clearance > 2 * (self._gap + _SLACK))
            patches, _ = ndimage.label(missed)
            areas = np.bincount(patches.ravel()) * costs.resolution**2
            missed &= (areas >= _LEAST_PATCH * math.pi * costs.radius**2)[patches]
            strokes = lanes(drivable, missed, self._direction, self._spacing)
        return Tour(costs, strokes, drivable)


def with_headings(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows of x and y as poses that face the next point."""
    ahead = np.diff(points, axis=0)
    headings = np.arctan2(ahead[:, 1], ahead[:, 0])
    return np.column_stack([points, np.append(headings, headings[-1] if len(ahead) else 0.0)])


def plan_coverage(
    grid: OccupancyGrid, start: Pose2, radius: float, *, gap: float = 0.045, overlap: float = 0.03
) -> NDArray[np.float64]:
    """Rows of x, y and heading that take a round robot over the floor that it can reach.

    Its body passes `gap` metres from walls, and lanes share `overlap`. A start that is off the
    floor raises `NoRouteError`.
    """
    sweep, points = Sweep(grid, start, radius, gap, overlap), [np.array([start[:2]])]
    while sweep.passes_done < len(PASSES):
        if leg := sweep.next_leg(Pose2(*points[-1][-1].tolist()), _LONG_LEG):
            sweep.visit(leg.points)
            sweep.finish(leg)
            points.append(leg.points[1:])
    return with_headings(np.vstack(points))
