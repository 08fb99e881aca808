"""The component that follows a depth camera by its frames."""

from typing import Annotated, Literal

from msgspec.structs import replace

import flow
from flow_components.clouds.sensor_odometry import SensorOdometry
from flow_components.mapping.surfaces.depth_frames import TakesDepthFrames
from flow_components.messages import DepthImage, Image
from flow_components.vision.opencv import opencv


class RgbdOdometry(TakesDepthFrames, SensorOdometry):
    """Place each depth frame on a keyframe, by its surfaces and its colour's features together.

    Only the first frame's `mount` is used. Without colour, steps must be under about 10 cm.
    """

    method: Literal["sift", "orb"] = "orb"
    """ORB is several times quicker, and SIFT matches across wider steps."""
    max_depth: Annotated[float, flow.Bounds(gt=0, le=1000)] = 6.0
    """Metres, beyond which surfaces are ignored."""

    placed = flow.Output(DepthImage, digest=True)
    """Each frame that was placed, with its pose on the map as its `mount`."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping.surfaces import rgbd_tracking

        super().start()
        if self.image.wired:
            opencv()
        rgbd_tracking.compile_kernels()
        self._tracker = rgbd_tracking.RgbdTracker(self.method, self.max_depth)

    def _take(self, image: Image | None, depth: DepthImage) -> None:
        pose = self._tracker.track(depth, image)
        self._report(depth.stamp, pose)
        if pose is not None:
            self.placed.send(replace(depth, mount=pose))
