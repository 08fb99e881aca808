"""The driver that plays a folder of colour and depth pictures."""

from typing import Annotated

import flow
from flow_components.drivers.cameras.picture_player import PicturePlayer, refuse_other_size
from flow_components.formats.picture_folders import find_poses, list_rgbd, with_poses
from flow_components.formats.pictures import read_depth, read_picture
from flow_components.messages import DepthImage, Image
from flow_components.vision.pinhole import KINECT, resized


class RgbdPlayer(PicturePlayer):
    """Play a folder of registered colour and depth pictures, and then end the run.

    If the folder has poses, each frame's `mount` is the camera's pose in their frame.
    """

    path: flow.File
    """A folder with color/ and depth/, with N.png and N_depth.png, or as TUM lays one out."""
    depth_scale: Annotated[float, flow.Bounds(gt=0, le=1e9)] | None = None
    """The depth files' units in a metre. By default 5000 with TUM's depth.txt, and else 1000."""
    use_poses: bool = True
    """Whether to read groundtruth.txt, pose.txt or poses.txt, if the folder has one."""
    period: Annotated[float, flow.Bounds(ge=1e-3, le=300)] = 0.1
    """Seconds between frames that have no stamps of their own."""

    depth = flow.Output(DepthImage)
    """Each depth picture, just after its colour and with the same stamp."""

    def first_stamp(self) -> float:
        return list_rgbd(self.path)[0][0].stamp or 0.0

    def start(self) -> None:
        self._frames, unpaired = list_rgbd(self.path)
        if unpaired:
            self.log.warning(f"{self.path}: {unpaired} pictures have no partner, and are left out")
        if self.use_poses and (poses := find_poses(self.path)):
            count, self._frames = len(self._frames), with_poses(self._frames, poses)
            if len(self._frames) < count:
                self.log.warning(f"{poses}: {count - len(self._frames)} frames have no pose here")
        is_tum = (self.path / "depth.txt").is_file()
        self._scale = self.depth_scale or (5000.0 if is_tum else 1000.0)

        first = self._frames[0]
        height, width = read_picture(first.colour).shape[:2]
        self._size = width, height
        refuse_other_size(first.depth, read_depth(first.depth).shape, self._size)
        calibration = self._calibration_for(width, height)
        if calibration is None:
            calibration = resized(KINECT, width, height)
            self.log.warning(
                "neither calibration nor intrinsics is given, so a Kinect's are assumed, "
                f"with depth in 1/{self._scale:g} m"
            )
        self._calibration = calibration

    async def run(self) -> None:
        began = self.now
        stamps = [
            began + number * self.period if frame.stamp is None else frame.stamp
            for number, frame in enumerate(self._frames)
        ]
        await self._play(stamps, self._send, self.image, self.depth)

    def _send(self, number: int, stamp: float) -> None:
        frame, calibration = self._frames[number], self._calibration
        self.progress(number / len(self._frames))
        jpeg = self._jpeg_of(frame.colour, self._size)
        metres = read_depth(frame.depth, self._scale)
        refuse_other_size(frame.depth, metres.shape, self._size)
        mount = frame.pose or self._mount()
        self.image.send(Image(stamp=stamp, jpeg=jpeg, calibration=calibration, mount=mount))
        self.depth.send(
            DepthImage(stamp=stamp, metres=metres, calibration=calibration, mount=mount)
        )
