"""What the components that must miss no depth frame share: finding each one's colour."""

import flow
from flow_components.messages import DepthImage, Image
from flow_components.vision.rgbd_pairing import RgbdPairing

_HELD = 1024  # colour may be several full queues ahead of depth that passes through odometry


class TakesDepthFrames(flow.Component):
    """A subclass calls `start` and `stop`, and is given each frame in `_take`."""

    depth = flow.Input(DepthImage, keep="all")
    """Depth frames."""
    image = flow.Input(Image, keep="all", optional=True)
    """Registered colour, stamped within 20 ms. If it is wired, depth with none is left out."""

    def start(self) -> None:
        super().start()
        self._frames = RgbdPairing(_HELD)

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        if pair := self._frames.add(depth) if self.image.wired else (None, depth):
            self._take(*pair)

    @flow.on(image)
    def take_image(self, image: Image) -> None:
        if pair := self._frames.add(image):
            self._take(*pair)

    def stop(self) -> None:
        if count := self._frames.colourless:
            self.log.warning(f"{count} depth frames are left out: no colour matched them")
        super().stop()

    def _take(self, image: Image | None, depth: DepthImage) -> None:
        raise NotImplementedError
