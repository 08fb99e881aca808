"""The component that draws an octree from known poses."""

from typing import Annotated

import flow
from flow_components.clouds.mounts import sensor_pose
from flow_components.clouds.spatial_mapper import MOST_SHOWN, SpatialMapper
from flow_components.geometry import Pose3
from flow_components.mapping.octree.projection import Projection
from flow_components.messages import PointCloud


class OctreeMapper(SpatialMapper[PointCloud], Projection):
    """Draw clouds in an octree of free and occupied space, and write map.bt when the run ends."""

    resolution: Annotated[float, flow.Bounds(ge=0.001, le=100)] = 0.1
    """Metres: the smallest voxel's side. The map reaches 32,768 of them each way."""
    hit: Annotated[float, flow.Bounds(gt=0.5, lt=1)] = 0.7
    """The chance of an obstacle in a voxel where a ray ends."""
    miss: Annotated[float, flow.Bounds(gt=0, lt=0.5)] = 0.4
    """The chance of an obstacle in a voxel that a ray passes through."""
    max_range: Annotated[float, flow.Bounds(gt=0)] = 100.0
    """Metres from the sensor. A longer ray clears this far, and marks nothing."""

    cloud = flow.Input(PointCloud, keep="all")
    """Clouds, from any number of sensors. Rays start at the origin of each one's frame."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping.octree import octree

        super().start()
        self._tree = octree.Octree(
            self.resolution, hit=self.hit, miss=self.miss, max_range=self.max_range
        )
        self._check_heights(self._tree)
        octree.compile_kernels()

    @flow.on(cloud)
    def take_cloud(self, cloud: PointCloud) -> None:
        self._offer(cloud)

    def _draw(self, reading: PointCloud, base: Pose3) -> None:
        self._tree.add_cloud(sensor_pose(base, reading.mount), reading.points)

    def _send(self) -> None:
        self._send_projection(self._tree)
        self.points.send(PointCloud(stamp=self.now, points=self._tree.occupied_points(MOST_SHOWN)))

    def _save(self) -> None:
        self._tree.save(self.out / "map.bt")
