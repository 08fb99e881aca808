"""The component that merges clouds into one."""

from typing import Annotated

import flow
from flow_components.clouds.mounts import sensor_pose
from flow_components.clouds.spatial_mapper import SpatialMapper
from flow_components.formats.ply import write_ply
from flow_components.geometry import Pose3
from flow_components.messages import PointCloud


class CloudMapper(SpatialMapper[PointCloud]):
    """Merge clouds into one with a point in each voxel, and write cloud.ply when the run ends."""

    resolution: Annotated[float, flow.Bounds(ge=1e-4, le=100)] | None = None
    """Metres: a voxel's side. By default a 100th of the first cloud's median radius."""

    cloud = flow.Input(PointCloud, keep="all")
    """Clouds, from any number of sensors."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.clouds import cloud_map

        super().start()
        cloud_map.compile_kernels()
        self._map = cloud_map.CloudMap(self.resolution)

    @flow.on(cloud)
    def take_cloud(self, cloud: PointCloud) -> None:
        self._offer(cloud)

    def _draw(self, reading: PointCloud, base: Pose3) -> None:
        self._map.add(sensor_pose(base, reading.mount).apply(reading.points), reading.colours)

    def _send(self) -> None:
        self._send_points(self._map.cloud())

    def _save(self) -> None:
        write_ply(self.out / "cloud.ply", self._map.cloud())
