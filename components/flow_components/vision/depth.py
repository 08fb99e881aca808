"""Disparity to depth, and depth to points, in numpy alone."""

from math import inf
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

import flow
from flow_components.messages import DepthImage, Image, PointCloud
from flow_components.vision.images import rgb_of
from flow_components.vision.pinhole import pixel_rays
from flow_components.vision.rgbd_pairing import RgbdPairing


def disparity_to_depth(disparity: ArrayLike, focal: float, baseline: float) -> NDArray[np.float32]:
    """Metres, from the pixels by which two rectified views differ. Infinity where that is not > 0.

    `focal` is in pixels, and `baseline`, the distance between the cameras, in metres.
    """
    shift = np.asarray(disparity, np.float64)
    seen = (shift > 0) & (shift < inf)
    return np.where(seen, focal * baseline / np.where(seen, shift, 1), inf).astype(np.float32)


def point_image(depth: DepthImage, stride: int = 1) -> NDArray[np.float32]:
    """Rows by columns by x, y and z in the optical frame, with NaN for no return."""
    calibration = depth.calibration
    if depth.metres.shape != (calibration.height, calibration.width):
        raise flow.InputError(
            f"a DepthImage is {' by '.join(map(str, depth.metres.shape[::-1]))}, but its "
            f"calibration is for {calibration.width} by {calibration.height}"
        )
    metres = depth.metres[::stride, ::stride]
    metres = np.where((metres > 0) & (metres < inf), metres, np.nan)
    rays = pixel_rays(calibration)[::stride, ::stride]
    return np.multiply(rays, metres[..., None], dtype=np.float32)


def depth_to_points(
    depth: DepthImage, colour: Image | None = None, *, stride: int = 1, max_depth: float = inf
) -> PointCloud:
    """A point in the optical frame for every `stride`th row and column that has a return.

    `colour` must be registered to `depth`, pixel for pixel.
    """
    points = point_image(depth, stride).reshape(-1, 3)
    kept = np.flatnonzero(np.isfinite(points[:, 0]) & (points[:, 2] <= max_depth))
    colours = None
    if colour is not None:
        rgb = rgb_of(colour)
        if rgb.shape[:2] != depth.metres.shape:
            raise flow.InputError(
                f"the colour is {rgb.shape[1]} by {rgb.shape[0]}, but the depth is "
                f"{depth.calibration.width} by {depth.calibration.height}\n"
                "  have the camera register one to the other"
            )
        colours = rgb[::stride, ::stride].reshape(-1, 3).take(kept, axis=0)
    return PointCloud(
        stamp=depth.stamp, points=points.take(kept, axis=0), colours=colours, mount=depth.mount
    )


class DepthToPoints(flow.Component):
    """Turn each depth picture into a point cloud, in colour if `image` is wired."""

    stride: Annotated[int, flow.Bounds(ge=1, le=100)] = 2
    """Every so many rows and columns are used."""
    max_depth: Annotated[float, flow.Bounds(gt=0)] = 10.0
    """Metres. Farther points are left out."""

    depth = flow.Input(DepthImage, keep=4)
    """The depth."""
    image = flow.Input(Image, keep=4, optional=True)
    """Colour that is registered to the depth, and stamped within 20 ms of it."""
    cloud = flow.Output(PointCloud, digest=True)
    """The points in the optical frame, with the depth's stamp and mount."""

    def start(self) -> None:
        self._pairing = RgbdPairing()

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        if not self.image.wired:
            self._send(None, depth)
        elif pair := self._pairing.add(depth):
            self._send(*pair)

    @flow.on(image)
    def take_image(self, image: Image) -> None:
        if pair := self._pairing.add(image):
            self._send(*pair)

    def _send(self, image: Image | None, depth: DepthImage) -> None:
        self.cloud.send(depth_to_points(depth, image, stride=self.stride, max_depth=self.max_depth))
