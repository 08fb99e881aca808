"""Depth from two cameras, by Hirschmüller's semi-global matching."""

from math import ceil
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose3, Rotation
from flow_components.messages import Calibration, DepthImage, Image
from flow_components.vision.depth import disparity_to_depth
from flow_components.vision.images import Pixels, calibration_of, grey_of
from flow_components.vision.opencv import opencv
from flow_components.vision.pinhole import pixel_rays, project

_BLOCK = 5  # pixels
_LEAST_TEXTURE = 1.0  # grey levels a pixel, below which a match is the smoothness term's guess
_SIXTEENTHS = 16


def match_stereo(left: Pixels, right: Pixels, max_disparity: int = 64) -> NDArray[np.float32]:
    """How many pixels to the left each pixel of `left` lies in `right`, or NaN.

    The pictures are grey, and rectified so that a point is in the same row of both.
    """
    cv2 = opencv()
    count = _SIXTEENTHS * ceil((max_disparity + 1) / _SIXTEENTHS)
    matcher = cv2.StereoSGBM_create(
        numDisparities=count,
        blockSize=_BLOCK,
        P1=8 * _BLOCK**2,
        P2=32 * _BLOCK**2,
        disp12MaxDiff=1,
        uniquenessRatio=10,
        speckleWindowSize=100,
        speckleRange=2,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    # OpenCV gives up on the first `count` columns, so it is given that many to spare.
    padded = (np.pad(grey, ((0, 0), (count, 0)), "edge") for grey in (left, right))
    disparity = matcher.compute(*padded)[:, count:].astype(np.float32) / _SIXTEENTHS
    texture = cv2.blur(np.abs(cv2.Sobel(left, cv2.CV_32F, 1, 0, scale=1 / 8)), (15, 15))
    sound = (disparity >= 0) & (disparity <= np.arange(left.shape[1])) & (disparity < count - 1)
    return np.where(sound & (texture >= _LEAST_TEXTURE), disparity, np.float32(np.nan))


class StereoRig:
    """Two cameras, turned in software until they look the same way, square to their baseline."""

    def __init__(self, left: Calibration, right: Calibration, right_in_left: Pose3) -> None:
        self.baseline = float(np.linalg.norm(right_in_left.position))
        if not right_in_left.x > 0.7 * self.baseline:
            x, y, z, _ = right_in_left
            raise flow.InputError(
                f"the right camera is at [{x:.3f}, {y:.3f}, {z:.3f}] in the left one's optical "
                "frame, which is not to its right\n  give each camera its mount, or give baseline"
            )
        across = right_in_left.position / self.baseline
        down = np.cross(right_in_left.rotation.apply([0, 0, 1]) + np.array([0, 0, 1]), across)
        down /= np.linalg.norm(down)
        self.turn = Rotation.from_matrix(np.column_stack([across, down, np.cross(across, down)]))
        """The rectified frame, in the left camera's."""
        self.calibration = left._replace(distortion=())
        rays = self.turn.apply(pixel_rays(self.calibration))
        views = (left, rays), (right, right_in_left.rotation.inverse().apply(rays))
        self._maps = [np.nan_to_num(project(*view), nan=-9).astype(np.float32) for view in views]
        self._in_view = [
            ((pixels > -1) & (pixels < lens[:2])).all(axis=-1)
            for pixels, lens in zip(self._maps, (left, right), strict=True)
        ]

    def depth(self, left: Pixels, right: Pixels, min_depth: float) -> NDArray[np.float32]:
        """Metres for each pixel of the rectified left picture, from two grey ones."""
        cv2, (width, _, focal, *_) = opencv(), self.calibration
        left, right = (
            cv2.remap(grey, pixels, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
            for grey, pixels in zip((left, right), self._maps, strict=True)
        )
        most = min(ceil(focal * self.baseline / min_depth), width // 2)
        disparity = match_stereo(left, right, most)
        partners = (np.arange(width) - np.nan_to_num(disparity)).astype(np.intp)
        seen = self._in_view[0] & np.take_along_axis(self._in_view[1], partners, axis=1)
        return disparity_to_depth(np.where(seen, disparity, 0), focal, self.baseline)


class StereoMatcher(flow.Component):
    """Turn the pictures of two cameras side by side into depth."""

    baseline: Annotated[float, flow.Bounds(gt=0, le=100)] | None = None
    """Metres between two parallel cameras. By default their mounts tell, parallel or not."""
    min_depth: Annotated[float, flow.Bounds(gt=0)] = 0.5
    """Metres. Nearer things are missed or misplaced. Halving it doubles the work."""

    left = flow.Input(Image, keep=4)
    """Pictures with a calibration."""
    right = flow.Input(Image, keep=4)
    """The same, stamped within 10 ms of the left ones."""
    depth = flow.Output(DepthImage, digest=True)
    """As the left camera sees it, rectified. Blank and hidden surfaces give no return."""

    def start(self) -> None:
        opencv()
        self._cameras: tuple[Calibration, Calibration, Pose3] | None = None

    @flow.on(left, right, within=0.01)
    def match(self, left: Image, right: Image) -> None:
        apart = Pose3(self.baseline) if self.baseline else left.mount.between(right.mount)
        cameras = calibration_of(left, "stereo"), calibration_of(right, "stereo"), apart
        if cameras != self._cameras:
            self._rig, self._cameras = StereoRig(*cameras), cameras
        self.depth.send(
            DepthImage(
                stamp=left.stamp,
                metres=self._rig.depth(grey_of(left), grey_of(right), self.min_depth),
                calibration=self._rig.calibration,
                mount=left.mount.compose(Pose3(rotation=self._rig.turn)),
            )
        )
