"""The component that loads an octree."""

import flow
from flow_components.mapping import octree
from flow_components.mapping.octree.projection import Projection
from flow_components.messages import PointCloud


class OctreeFile(Projection):
    """Read an OctoMap .bt file, and send it once as a 2D map and a cloud. It swaps with MapFile."""

    path: flow.File
    """The .bt file."""
    ends_run: bool = False
    """Whether the run ends once the map is sent, as it should when it only converts the file."""

    points = flow.Output(PointCloud, latch=True, digest=True)
    """The centres of the occupied voxels, or of coarser ones if there are over a million."""

    def start(self) -> None:
        tree = octree.Octree.load(self.path, self.read)
        self._check_heights(tree)
        self._send_projection(tree)
        self.points.send(PointCloud(stamp=self.now, points=tree.occupied_points()))
        if self.ends_run:
            self.finish()
