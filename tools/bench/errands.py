"""Seeded starts, goals and unmapped obstacles, for trials of the graphs that go somewhere."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.formats import read_map, write_map
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.planning import CostMap, NoRouteError, dijkstra, plan_route
from flow_components.sim.built_in_worlds import BUILT_IN

HALF_A_WAY = 0.3  # metres, between cells' centres, so that the gap itself may be a cell narrower
SHORTEST, LONGEST = 3.0, 40.0  # metres along the way
ARRIVED = 0.25  # metres from the goal
OBSTACLES = 3
TIME_LIMIT = 600.0  # simulated seconds


class Errand(NamedTuple):
    start: Pose2
    goal: Pose2
    obstacles: list[tuple[float, float, float]]


class Errands:
    """Starts and goals that a way 0.6 m wide joins, in the largest region that has such ways."""

    def __init__(self, world: Path) -> None:
        """`world` is a ROS map, or the name of a built-in world."""
        self._grid = grid = _map_of(world)
        free = np.pad((grid.cells >= 0) & (grid.cells < 65), 1)
        self._room = np.asarray(ndimage.distance_transform_edt(free))[1:-1, 1:-1] * grid.resolution
        regions = ndimage.label(self._room >= HALF_A_WAY)[0]
        self._wide = regions == np.bincount(regions[regions > 0]).argmax()
        rows, columns = np.indices(grid.cells.shape)
        self._places = grid.origin.apply((np.stack([columns, rows], -1) + 0.5) * grid.resolution)

    def draw(self, seed: int, with_obstacles: bool) -> Errand:
        rng = np.random.default_rng(seed)
        first = tuple(rng.choice(np.argwhere(self._wide)))
        lengths = dijkstra(np.where(self._wide, 1, np.inf), first) * self._grid.resolution
        last = tuple(rng.choice(np.argwhere((lengths >= SHORTEST) & (lengths <= LONGEST))))
        start, goal = (
            Pose2(*np.round([*self._places[cell], rng.uniform(-math.pi, math.pi)], 3).tolist())
            for cell in (first, last)
        )
        errand, wide = Errand(start, goal, []), self._wide
        if not with_obstacles:
            return errand
        # Discs go on the very path that the robot would take, as long as some wide way remains.
        try:
            path = plan_route(CostMap(self._grid, radius=0.15), start, goal)[:, :2]
        except NoRouteError:
            path = np.linspace(start[:2], goal[:2])
        for _ in range(60):
            x, y = np.round(rng.choice(path) + rng.uniform(-0.1, 0.1, 2), 3).tolist()
            radius = round(rng.uniform(0.1, 0.4), 3)
            rest = wide & (self._distances_to(x, y) >= radius + HALF_A_WAY)
            regions = ndimage.label(rest)[0]
            if regions[first] == regions[last] != 0:
                wide = rest
                errand.obstacles.append((x, y, radius))
            if len(errand.obstacles) == OBSTACLES:
                break
        return errand

    def _distances_to(self, x: float, y: float) -> NDArray[np.float64]:
        return np.hypot(self._places[..., 0] - x, self._places[..., 1] - y)


def _map_of(world: Path) -> OccupancyGrid:
    if str(world) not in BUILT_IN:
        return read_map(world)
    # Through a file, so that a built-in world gives the same errands as its saved map.
    with tempfile.TemporaryDirectory() as scratch:
        write_map(file := Path(scratch, "map.yaml"), BUILT_IN[str(world)]().grid)
        return read_map(file)
