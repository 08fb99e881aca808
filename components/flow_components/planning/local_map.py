"""The component that keeps a map of the robot's surroundings."""

import math
from typing import Annotated

import numpy as np

import flow
from flow_components.actions import Clear, Done, Progress
from flow_components.geometry import Pose2
from flow_components.localization.odometry_history import OdometryHistory
from flow_components.messages import OccupancyGrid, Odometry, Scan
from flow_components.planning.obstacles import MovingObstacle, Obstacles

_MAP_PERIOD = 0.5


class LocalMap(flow.Component):
    """Keep the obstacles round the robot in a window that rolls along with it.

    It is in the odometry's frame, so a wrong or jumping pose on the map does not disturb it.
    """

    size: Annotated[float, flow.Bounds(ge=1, le=30)] = 5.0
    """The side of the window (m)."""
    resolution: Annotated[float, flow.Bounds(ge=0.01, le=0.5)] = 0.05
    """The side of a cell (m)."""

    scan = flow.Input(Scan, keep="latest")
    """Scans, with the lidar's mount."""
    odometry = flow.Input(Odometry)
    """The base's pose by dead reckoning."""
    clear = flow.Action(Clear, Progress, Done)
    """Forget every obstacle. Those that are still there return within two scans."""

    obstacles = flow.Output(Obstacles, digest=True)
    """The obstacles after each scan, in the odometry's frame."""
    map = flow.Output(OccupancyGrid, digest=True)
    """The same as a grid, twice a second."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.planning.obstacle_grid import ObstacleGrid, compile_kernels

        compile_kernels()
        self._grid = ObstacleGrid(self.resolution)
        self._history = OdometryHistory()
        self._map_due = -math.inf
        self._scans = 0

    @flow.on(odometry)
    def follow(self, odometry: Odometry) -> None:
        self._history.add(odometry)

    @flow.on(scan)
    def observe(self, scan: Scan) -> None:
        base = self._history.at(scan.stamp) or self._history.extrapolate(scan.stamp)
        if base is None or not math.isfinite(sum(base)):
            return
        grid, half = self._grid, self.size / 2
        grid.cover(base.x - half, base.y - half, self.size, self.size)
        grid.observe(scan, base, self.size)
        moving = self._find_moving(scan, base)
        self._scans += 1
        if self._scans == 1:
            return  # one scan makes no obstacle, and an empty map would say that all is clear
        points = grid.points().astype(np.float32)
        self.obstacles.send(Obstacles(stamp=scan.stamp, points=points, moving=moving))
        if self.now >= self._map_due:
            self._map_due = self.now + _MAP_PERIOD
            cells = grid.occupied * np.int8(100)
            self.map.send(
                OccupancyGrid(
                    stamp=scan.stamp, cells=cells, resolution=self.resolution, origin=grid.origin
                )
            )

    def _find_moving(self, scan: Scan, base: Pose2) -> tuple[MovingObstacle, ...]:
        """Here everything is taken to stand still. `ObstacleTracker` knows better."""
        return ()

    @flow.on(clear)
    def forget(self, goal: flow.Goal[Clear, Progress, Done]) -> None:
        self._grid.forget()
        self._scans = 0
        goal.succeed(Done(stamp=self.now))
