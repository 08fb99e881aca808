"""How long it takes to drive from one place to others, by the map alone."""

from copy import copy
from math import inf

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning import CostMap, dijkstra
from flow_components.planning.route import nearest_open

_SLACK = 0.3  # metres that a place may lie from open floor


class Journeys:
    """From `start`, for a robot of `radius` metres that drives at `speed`."""

    def __init__(self, grid: OccupancyGrid, start: Pose2, radius: float, speed: float) -> None:
        self._costs = CostMap(grid, radius, comfort=0)
        self._radius, self._speed = radius, speed
        self._spread_from(start)

    def starting_at(self, start: Pose2) -> "Journeys":
        other = copy(self)
        other._spread_from(start)
        return other

    def to(self, place: tuple[float, float]) -> float:
        """Seconds, or infinity if no way is known."""
        cell = nearest_open(self._costs, Pose2(*place), _SLACK)
        if cell is None or self._travel is None:
            return inf
        return float(self._travel[cell]) * self._costs.resolution / self._speed

    def _spread_from(self, start: Pose2) -> None:
        self.start = start
        here = nearest_open(self._costs, start, _SLACK + self._radius)
        self._travel = None if here is None else dijkstra(self._costs.search, here)
