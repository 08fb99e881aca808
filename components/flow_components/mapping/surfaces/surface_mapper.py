"""The component that fuses depth frames into a surface."""

from typing import Annotated

import flow
from flow_components.clouds.mounts import sensor_pose
from flow_components.clouds.spatial_mapper import SpatialMapper
from flow_components.formats.ply import Mesh, write_ply
from flow_components.geometry import Pose3
from flow_components.mapping import surfaces
from flow_components.messages import DepthImage, Image


class _Frame(flow.Message):
    depth: DepthImage
    colour: Image | None = None


class SurfaceMapper(SpatialMapper[_Frame]):
    """Fuse depth frames in a TSDF, and write the mesh as surface.ply when the run ends."""

    resolution: Annotated[float, flow.Bounds(ge=1e-4, le=10)] = 0.02
    """Metres: a voxel's side."""
    band: Annotated[float, flow.Bounds(ge=2, le=100)] = 5.0
    """Voxels each side of a surface that a frame changes. It should cover depth and pose errors."""
    max_depth: Annotated[float, flow.Bounds(gt=0, le=1000)] = 6.0
    """Metres, beyond which depth is ignored."""

    depth = flow.Input(DepthImage, keep="all")
    """Depth frames."""
    image = flow.Input(Image, keep="all", optional=True)
    """Registered colour, stamped within 20 ms. If it is wired, depth with none is left out."""

    def start(self) -> None:
        super().start()
        self._colourless = 0
        surfaces.TsdfVolume.compile()
        self._volume = surfaces.TsdfVolume(
            self.resolution, band=self.band, max_depth=self.max_depth
        )
        self._mesh: Mesh | None = None
        self._camera: Pose3 | None = None
        self._has_moved = False

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        if self.image.wired:
            self._colourless += 1
        else:
            self._offer(_Frame(stamp=depth.stamp, depth=depth))

    @flow.on(depth, image, within=0.02)
    def take_both(self, depth: DepthImage, image: Image) -> None:
        self._colourless -= 1
        self._offer(_Frame(stamp=depth.stamp, depth=depth, colour=image))

    def stop(self) -> None:
        if self._colourless:
            self.log.warning(
                f"{self._colourless} depth frames are left out: no colour matched them"
            )
        super().stop()

    def _draw(self, reading: _Frame, base: Pose3) -> None:
        camera = sensor_pose(base, reading.depth.mount)
        self._volume.add_frame(camera, reading.depth, reading.colour)
        self._has_moved |= self._camera not in (None, camera)
        self._camera = camera

    def _send(self) -> None:
        self._mesh = self._volume.mesh()
        self._send_points(self._mesh)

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
