"""What the players of pictures share: pacing, and going on past a damaged frame."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import trio
from numpy.typing import NDArray

import flow
from flow_components.drivers.cameras.optics import Optics
from flow_components.formats.pictures import (
    decode_picture,
    is_plain_jpeg,
    picture_bytes,
    refuse_other_size,
)
from flow_components.geometry import Pose3
from flow_components.messages import Image
from flow_components.vision.images import encode_jpeg

_LONGEST_PAUSE = 300.0  # seconds; a longer one takes no time
_MOST_WARNINGS = 20


class Frame(NamedTuple):
    stamp: float
    share: float
    """Of the recording that lies before it."""
    jpeg: bytes
    metres: NDArray[np.float32] | None = None
    pose: Pose3 | None = None


class PicturePlayer(Optics, flow.Player):
    speed: Annotated[float, flow.Bounds(gt=0)] = 1.0
    """Times real time; .inf is as fast as `keep: all` wires take it. Stamps stay as they are."""
    period: Annotated[float, flow.Bounds(ge=1e-3, le=300)] = 0.1
    """Seconds between frames that have no stamps of their own."""
    ends_run: bool = True
    """Whether the run ends after the last frame."""

    image = flow.Output(Image)
    """Each picture, as JPEG."""

    async def run(self) -> None:
        frames, due, last, damaged = self._frames(self.now), self.now, None, 0
        # On a thread, since decoding a frame takes long enough to make a control loop late.
        while frame := await trio.to_thread.run_sync(next, frames, None):
            if isinstance(frame, flow.InputError):
                damaged += 1
                if damaged <= _MOST_WARNINGS:
                    self.log.warning("%s; it is skipped", str(frame).splitlines()[0])
                continue
            if last is not None and 0 < frame.stamp - last <= _LONGEST_PAUSE:
                due += (frame.stamp - last) / self.speed
            last = frame.stamp
            await self.sleep(max(due - self.now, 0.0))
            await self._send(frame)
            self.progress(frame.share)
        if damaged > _MOST_WARNINGS:
            self.log.warning("%d frames were skipped in all", damaged)
        self.progress(1.0)
        if self.ends_run:
            self.finish()

    def _frames(self, began: float) -> Iterator[Frame | flow.InputError]:
        """Each frame, or what is wrong with it. Those with no stamps count from `began`."""
        raise NotImplementedError

    async def _send(self, frame: Frame) -> None:
        await self.image.ready()
        self.image.send(self._image(frame.stamp, frame.jpeg, frame.pose))

    def _jpeg_of(self, path: Path) -> bytes:
        data = picture_bytes(path)
        pixels = decode_picture(data, str(path))
        refuse_other_size(path, pixels.shape, self._size)
        return data if is_plain_jpeg(data) else encode_jpeg(pixels, self.quality)
