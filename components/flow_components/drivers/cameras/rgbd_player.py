"""The driver that plays a folder of colour and depth pictures."""

from collections.abc import Iterator
from typing import Annotated

import flow
from flow_components.drivers.cameras.picture_player import Frame, PicturePlayer
from flow_components.formats.picture_folders import find_poses, list_rgbd, with_poses
from flow_components.formats.pictures import read_depth, read_picture, refuse_other_size
from flow_components.messages import DepthImage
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

    depth = flow.Output(DepthImage)
    """Each depth picture, just after its colour and with the same stamp."""

    def first_stamp(self) -> float:
        return list_rgbd(self.path)[0][0].stamp or 0.0

    def start(self) -> None:
        self._pairs, unpaired = list_rgbd(self.path)
        if unpaired:
            self.log.warning(f"{self.path}: {unpaired} pictures have no partner, and are left out")
        if self.use_poses and (poses := find_poses(self.path)):
            count, self._pairs = len(self._pairs), with_poses(self._pairs, poses)
            if len(self._pairs) < count:
                self.log.warning(f"{poses}: {count - len(self._pairs)} frames have no pose here")
        is_tum = (self.path / "depth.txt").is_file()
        self._scale = self.depth_scale or (5000.0 if is_tum else 1000.0)

        first = self._pairs[0]
        self._fit(read_picture(first.colour).shape)
        refuse_other_size(first.depth, read_depth(first.depth).shape, self._size)
        if self._lens is None:
            self.log.warning(
                "neither calibration nor intrinsics is given, so a Kinect's are assumed, "
                f"with depth in 1/{self._scale:g} m"
            )
        self._lens = self._depth_lens = self._lens or resized(KINECT, *self._size)

    def _frames(self, began: float) -> Iterator[Frame | flow.InputError]:
        for number, pair in enumerate(self._pairs):
            stamp = began + number * self.period if pair.stamp is None else pair.stamp
            try:
                jpeg, metres = self._jpeg_of(pair.colour), read_depth(pair.depth, self._scale)
                refuse_other_size(pair.depth, metres.shape, self._size)
                yield Frame(stamp, number / len(self._pairs), jpeg, metres, pair.pose)
            except flow.InputError as error:
                yield error

    async def _send(self, frame: Frame) -> None:
        assert frame.metres is not None
        await self.depth.ready()
        await super()._send(frame)
        self.depth.send(
            DepthImage(
                stamp=frame.stamp,
                metres=frame.metres,
                calibration=self._depth_lens,
                mount=frame.pose or self._optical_mount,
            )
        )
