"""The component that keeps a local map and tracks what moves in it."""

from typing import Annotated

import flow
from flow_components.geometry import Pose2
from flow_components.messages import Scan
from flow_components.planning.local_map import LocalMap
from flow_components.planning.obstacles import MovingObstacle
from flow_components.tracking.kalman_tracks import Tracker


class ObstacleTracker(LocalMap):
    """A local map that also tracks the clusters that move, so that a follower can give way."""

    reach: Annotated[float, flow.Bounds(gt=0, le=30)] = 6.0
    """How far from the lidar things are tracked (m). It may be beyond the window."""
    largest: Annotated[float, flow.Bounds(ge=0.2, le=10)] = 1.0
    """The width of the largest thing that is tracked (m)."""
    acceleration: Annotated[float, flow.Bounds(gt=0, le=50)] = 0.7
    """By how much a tracked velocity may wander in a second (m/s)."""
    noise: Annotated[float, flow.Bounds(ge=0.001, le=1)] = 0.05
    """The standard deviation of a cluster's measured centre (m)."""

    def start(self) -> None:
        from flow_components.control import giving_way
        from flow_components.tracking import clusters

        super().start()
        clusters.compile_kernels()
        giving_way.compile_kernels()  # here, so that a follower with no tracker starts without them
        self._finder = clusters.ClusterFinder(self.reach, self.largest)
        self._tracker = Tracker(self.acceleration, self.noise)

    def _find_moving(self, scan: Scan, base: Pose2) -> tuple[MovingObstacle, ...]:
        return self._tracker.update(scan.stamp, self._finder.find(scan, base))
