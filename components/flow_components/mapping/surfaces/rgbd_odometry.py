"""The component that follows a depth camera by its frames."""

from typing import Annotated, Literal

from msgspec.structs import replace

import flow
from flow_components.clouds.sensor_odometry import SensorOdometry
from flow_components.messages import DepthImage, Image
from flow_components.vision.opencv import opencv


class RgbdOdometry(SensorOdometry):
    """Place each depth frame on a keyframe, by its surfaces and its colour's features together."""

    features: Literal["sift", "orb"] = "orb"
    """ORB is several times quicker, and SIFT matches across wider steps."""
    max_depth: Annotated[float, flow.Bounds(gt=0, le=1000)] = 6.0
    """Metres, beyond which surfaces are ignored."""

    depth = flow.Input(DepthImage, keep="all")
    """Depth frames. Only the first one's `mount` is used."""
    image = flow.Input(Image, keep="all", optional=True)
    """Registered colour, stamped within 20 ms. Without it, steps must be under about 10 cm."""
    placed = flow.Output(DepthImage, digest=True)
    """Each frame that was placed, with its pose on the map as its `mount`."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping.surfaces import tracking

        super().start()
        self._colourless = 0
        if self.image.wired:
            opencv()
        tracking.compile_kernels()
        self._tracker = tracking.RgbdTracker(self.features, self.max_depth)

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        if self.image.wired:
            self._colourless += 1
        else:
            self._place(depth, None)

    @flow.on(depth, image, within=0.02)
    def take_both(self, depth: DepthImage, image: Image) -> None:
        self._colourless -= 1
        self._place(depth, image)

    def stop(self) -> None:
        if self._colourless:
            self.log.warning(
                f"{self._colourless} depth frames are left out: no colour matched them"
            )
        super().stop()

    def _place(self, depth: DepthImage, image: Image | None) -> None:
        pose = self._tracker.track(depth, image)
        self._report(depth.stamp, pose)
        if pose is not None:
            self.placed.send(replace(depth, mount=pose))
