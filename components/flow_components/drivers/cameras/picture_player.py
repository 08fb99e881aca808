"""What the players of pictures share: pacing, and going on past a damaged frame."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import flow
from flow_components.drivers.cameras.optics import Optics
from flow_components.drivers.pacing import schedule
from flow_components.formats.pictures import decode_picture, is_plain_jpeg, picture_bytes
from flow_components.geometry import Pose3
from flow_components.messages import Image
from flow_components.vision.images import encode_jpeg

_LONGEST_PAUSE = 300.0
_MOST_WARNINGS = 20


class _Turn(flow.Message):
    number: int


class PicturePlayer(Optics, flow.Player):
    speed: Annotated[float, flow.Bounds(gt=0)] = 1.0
    """Times real time; .inf is as fast as `keep: all` wires take it. Stamps stay as they are."""
    ends_run: bool = True
    """Whether the run ends after the last frame."""

    image = flow.Output(Image)
    """Each picture, as JPEG."""

    def _mount(self) -> Pose3:
        return self.mount.optical() if self.mount else Pose3()

    async def _play(
        self, stamps: Iterable[float], send: Callable[[int, float], None], *ports: flow.Output[Any]
    ) -> None:
        """Call `send` with each frame's number and stamp, when it is due and `ports` have room."""
        turns = (_Turn(stamp=stamp, number=number) for number, stamp in enumerate(stamps))
        began, first, damaged = self.now, None, 0
        for recorded, turn in schedule(turns, _LONGEST_PAUSE):
            first = recorded if first is None else first
            await self.sleep(max(began + (recorded - first) / self.speed - self.now, 0.0))
            for port in ports:
                await port.ready()
            try:
                send(turn.number, turn.stamp)
            except flow.InputError as error:
                damaged += 1
                if damaged <= _MOST_WARNINGS:
                    self.log.warning("%s; it is skipped", str(error).splitlines()[0])
        if damaged > _MOST_WARNINGS:
            self.log.warning("%d frames were skipped in all", damaged)
        self._end()

    def _end(self) -> None:
        self.progress(1.0)
        if self.ends_run:
            self.finish()

    def _jpeg_of(self, path: Path, size: tuple[int, int] | None) -> bytes:
        """A file as JPEG. It must be `size`, if that is given."""
        data = picture_bytes(path)
        pixels = decode_picture(data, str(path))
        refuse_other_size(path, pixels.shape, size)
        return data if is_plain_jpeg(data) else encode_jpeg(pixels, self.quality)


def refuse_other_size(path: Path, shape: tuple[int, ...], size: tuple[int, int] | None) -> None:
    if size and size != (shape[1], shape[0]):
        raise flow.InputError(
            f"{path}: this is {shape[1]} by {shape[0]}, "
            f"and the first picture is {size[0]} by {size[1]}"
        )
