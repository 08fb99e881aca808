"""The component that fuses depth frames into a surface."""

from typing import Annotated

import flow
from flow_components.clouds.mounts import sensor_pose
from flow_components.clouds.spatial_mapper import SpatialMapper
from flow_components.formats.ply import Mesh, write_ply
from flow_components.geometry import Pose3
from flow_components.mapping.surfaces.depth_frames import TakesDepthFrames
from flow_components.messages import DepthImage, Image
from flow_components.vision.pinhole import optical_mount


class _Frame(flow.Message):
    depth: DepthImage
    colour: Image | None = None


class SurfaceMapper(TakesDepthFrames, SpatialMapper[_Frame]):
    """Fuse depth frames in a TSDF, and write the mesh as surface.ply when the run ends.

    Where the map has y down, as a camera's own frame has, the `mount` of `points` turns z up.
    """

    resolution: Annotated[float, flow.Bounds(ge=1e-4, le=10)] = 0.02
    """Metres: a voxel's side."""
    band: Annotated[float, flow.Bounds(ge=2, le=100)] = 5.0
    """Voxels each side of a surface that a frame changes. It should cover depth and pose errors."""
    max_depth: Annotated[float, flow.Bounds(gt=0, le=1000)] = 6.0
    """Metres, beyond which depth is ignored."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping.surfaces import tsdf

        super().start()
        tsdf.compile_kernels()
        self._volume = tsdf.TsdfVolume(self.resolution, band=self.band, max_depth=self.max_depth)
        self._mesh: Mesh | None = None
        self._first_camera: Pose3 | None = None
        self._has_moved = False

    def _take(self, image: Image | None, depth: DepthImage) -> None:
        self._offer(_Frame(stamp=depth.stamp, depth=depth, colour=image))

    def _draw(self, reading: _Frame, base: Pose3) -> None:
        camera = sensor_pose(base, reading.depth.mount)
        self._volume.add_frame(camera, reading.depth, reading.colour)
        self._first_camera = self._first_camera or camera
        self._has_moved |= camera != self._first_camera

    def _send(self) -> None:
        self._mesh = self._volume.mesh()
        self._send_points(self._mesh, _upright(self._first_camera or Pose3()))

    def _save(self) -> None:
        if self._drawn > 1 and not self._has_moved:
            self.log.warning(
                "every frame had the same pose: if the camera moved, pass them through RgbdOdometry"
            )
        if self._mesh is None or not len(self._mesh.points):
            self.log.warning(
                f"there is no surface within {self.max_depth:g} m, so surface.ply is not written: "
                "check the depth's units, and max_depth"
            )
        else:
            write_ply(self.out / "surface.ply", self._mesh)


def _upright(camera: Pose3) -> Pose3:
    """The turn that puts z up, judged by the first camera's pose on the map."""
    _, down, ahead = camera.rotation.to_matrix().T
    # With z up, only a camera that looks at the ceiling could have its axes so.
    return optical_mount() if down[1] > 0.7 and ahead[2] > 0 else Pose3()
