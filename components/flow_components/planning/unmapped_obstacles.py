"""A planner's memory of the obstacles that the lidar has shown and the map lacks."""

import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.messages import Scan
from flow_components.planning.cost_map import CostMap
from flow_components.planning.obstacle_grid import ObstacleGrid, compile_kernels
from flow_components.planning.obstacles import OWN_BODY

_CELL = 0.05  # metres
_WINDOW = 100.0  # metres, beyond which obstacles left behind are forgotten
_MAPPED = 0.1  # metres; an echo so near a wall is that wall, seen from a slightly wrong pose


class UnmappedObstacles:
    """In the map's frame. They are noted and cleared within `reach` metres of the lidar."""

    def __init__(self, reach: float) -> None:
        compile_kernels()
        self._grid, self._reach = ObstacleGrid(_CELL), reach

    def observe(self, scan: Scan, base: Pose2) -> None:
        self._grid.keep_near(base, self._reach, _WINDOW)
        self._grid.observe(scan, base, self._reach)

    def points(self, cost_map: CostMap, base: Pose2) -> NDArray[np.float64]:
        """Rows of x and y, without the walls of `cost_map` and the robot's own body at `base`."""
        seen, radius = self._grid.points(), cost_map.radius
        seen = seen[cost_map.clearance_at(seen) > min(_MAPPED, radius)]
        return np.asarray(seen[np.hypot(*(seen - base[:2]).T) > OWN_BODY * radius])

    def forget(self) -> None:
        self._grid.forget()
