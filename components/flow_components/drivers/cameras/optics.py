"""The parameters that every source of pictures has: its calibration, and where it is mounted."""

from typing import Annotated

import flow
from flow_components.formats.calibration import read_calibration
from flow_components.geometry import Pose3
from flow_components.messages import Calibration, Image
from flow_components.vision.images import Pixels
from flow_components.vision.opencv import opencv
from flow_components.vision.pinhole import CameraMount, resized

_Focal = Annotated[float, flow.Bounds(gt=0, le=1e6)]
_Centre = Annotated[float, flow.Bounds(ge=-1e6, le=1e6)]


class Optics(flow.Driver):
    calibration: flow.File | None = None
    """A calibration file from `flow calibrate`, ROS or OpenCV."""
    intrinsics: tuple[_Focal, _Focal, _Centre, _Centre] | None = None
    """fx, fy, cx and cy in pixels, in place of a calibration file."""
    mount: CameraMount | None = None
    """On the base: x, y and z in metres, then tilt down, pan left and roll in radians."""
    quality: Annotated[int, flow.Bounds(ge=1, le=100)] = 90
    """Of the JPEG, for pictures that are not JPEG already."""

    def _fit(self, shape: tuple[int, ...]) -> None:
        """Settle the optics, from the shape of the first frame's pixels."""
        self._size = shape[1], shape[0]
        self._lens = self._calibration_for(*self._size)
        self._optical_mount = self.mount.optical() if self.mount else Pose3()

    def _image(self, stamp: float, jpeg: bytes, pose: Pose3 | None = None) -> Image:
        mount = pose or self._optical_mount
        return Image(stamp=stamp, jpeg=jpeg, calibration=self._lens, mount=mount)

    def _jpeg_of_bgr(self, pixels: Pixels) -> bytes:
        cv2 = opencv()
        return bytes(cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, self.quality])[1])

    def _calibration_for(self, width: int, height: int) -> Calibration | None:
        if self.calibration and self.intrinsics:
            raise flow.InputError("both calibration and intrinsics are given\n  remove one")
        if self.intrinsics:
            return Calibration(width, height, *self.intrinsics)
        if not self.calibration:
            return None
        given = read_calibration(self.calibration, self.read, (width, height))
        if given[:2] == (width, height):
            return given
        mismatch = (
            f"{self.calibration}: this is for {given.width} by {given.height} pixels, "
            f"and the pictures are {width} by {height}"
        )
        if abs(given.height * width / given.width - height) > 1:
            raise flow.InputError(f"{mismatch}\n  calibrate the camera at the size that it runs at")
        self.log.warning(f"{mismatch}: it is scaled, which is wrong if the camera crops")
        return resized(given, width, height)
