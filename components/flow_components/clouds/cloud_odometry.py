"""The component that follows a 3D lidar by registering its clouds."""

from typing import Annotated, Literal

from msgspec.structs import replace

import flow
from flow_components.clouds.sensor_odometry import SensorOdometry
from flow_components.messages import PointCloud


class CloudOdometry(SensorOdometry):
    """Place each cloud on those before it by ICP, with a first guess from features if need be."""

    metric: Literal["plane", "point"] = "plane"
    """Whether ICP measures from each point to its partner's plane, or to the partner itself."""
    voxel: Annotated[float, flow.Bounds(ge=1e-4, le=100)] | None = None
    """Metres to which clouds are thinned. By default a 20th of the first cloud's median radius."""
    min_overlap: Annotated[float, flow.Bounds(gt=0, le=1)] = 0.3
    """The share of a cloud that must lie within a voxel of the recent map, for it to be placed."""

    cloud = flow.Input(PointCloud, keep="all")
    """The clouds. Where `mount` changes from one to the next, that change is the first guess."""
    placed = flow.Output(PointCloud, digest=True)
    """Each cloud that was placed, with its pose on the map as its `mount`."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.clouds import registration, tracking

        super().start()
        registration.compile_kernels()
        self._tracker = tracking.CloudTracker(self.rng, self.voxel, self.metric, self.min_overlap)

    @flow.on(cloud)
    def place(self, cloud: PointCloud) -> None:
        pose = self._tracker.track(cloud.points, cloud.mount)
        self._report(cloud.stamp, pose)
        if pose is not None:
            self.placed.send(replace(cloud, mount=pose))
