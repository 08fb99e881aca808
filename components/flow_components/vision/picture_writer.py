"""The component that saves pictures to look at, with what was found in them."""

from collections import deque
from math import inf
from typing import TYPE_CHECKING, Annotated

import numpy as np

import flow
from flow_components.messages import DepthImage, Image
from flow_components.vision.images import Pixels, rgb_of
from flow_components.vision.messages import Blobs, Markers, Matches

if TYPE_CHECKING:
    from PIL.ImageDraw import ImageDraw

_INK = "#00ff40"
_FAR_TO_NEAR = np.array(
    [(30, 20, 110), (30, 140, 200), (90, 210, 110), (250, 220, 40), (220, 40, 30)]
)
_NEAREST_SHOWN, _FARTHEST_SHOWN = 0.3, 10.0  # metres


class PictureWriter(flow.Component):
    """Save a picture now and then in the run's folder, as NAME/0001.jpg and so on."""

    name: Annotated[str, flow.Bounds(pattern=r"^[\w-]{1,64}\Z")] = "pictures"
    """The folder. Give each writer its own."""
    period: Annotated[float, flow.Bounds(ge=0)] = 2.0
    """Seconds between the stamps of those that are saved. With 0, all are."""
    limit: Annotated[int, flow.Bounds(ge=1)] = 100
    """The most that are saved."""

    image = flow.Input(Image, keep=4, optional=True)
    """Pictures. Wire this or `depth`."""
    depth = flow.Input(DepthImage, keep=4, optional=True)
    """Depth, which is drawn from red at 0.3 m to blue at 10 m, and black for no return."""
    blobs = flow.Input(Blobs, optional=True)
    """Drawn as boxes on the picture with their stamp."""
    markers = flow.Input(Markers, optional=True)
    """Drawn as outlines, with their ids."""
    matches = flow.Input(Matches, optional=True)
    """Drawn as lines from where each feature was."""

    @flow.on_check
    def check_wires(self) -> None:
        if self.image.wired == self.depth.wired:
            raise flow.InputError("wire either image or depth")

    def start(self) -> None:
        self._count = 0
        self._last = -inf
        self._held: Image | DepthImage | None = None
        self._findings: list[Blobs | Markers | Matches] = []
        self._early: deque[Blobs | Markers | Matches] = deque(maxlen=12)

    @flow.on(image)
    def take_image(self, image: Image) -> None:
        self._offer(image)

    @flow.on(depth)
    def take_depth(self, depth: DepthImage) -> None:
        self._offer(depth)

    @flow.on(blobs)
    def take_blobs(self, blobs: Blobs) -> None:
        self._note(blobs)

    @flow.on(markers)
    def take_markers(self, markers: Markers) -> None:
        self._note(markers)

    @flow.on(matches)
    def take_matches(self, matches: Matches) -> None:
        self._note(matches)

    def stop(self) -> None:
        self._write()

    def _offer(self, picture: Image | DepthImage) -> None:
        """A picture is held until the next is chosen, since what is found in it comes later."""
        if abs(picture.stamp - self._last) >= self.period - 1e-6 and self._count < self.limit:
            self._write()
            self._held, self._last = picture, picture.stamp
            self._findings = [found for found in self._early if found.stamp == picture.stamp]

    def _note(self, found: Blobs | Markers | Matches) -> None:
        (self._findings if found.stamp == self._last else self._early).append(found)

    def _write(self) -> None:
        from PIL import ImageDraw  # late, so that importing this is quick
        from PIL.Image import fromarray

        held, self._held = self._held, None
        if held is None or self._count == self.limit:
            return
        picture = fromarray(rgb_of(held) if isinstance(held, Image) else _shades(held))
        for found in self._findings:
            _draw(ImageDraw.Draw(picture), found)
        self._count += 1
        (self.out / self.name).mkdir(exist_ok=True)
        picture.save(self.out / self.name / f"{self._count:04}.jpg", quality=92)


def _shades(depth: DepthImage) -> Pixels:
    seen = (depth.metres > 0) & (depth.metres < inf)
    nearness = -np.log(np.where(seen, depth.metres, 1))
    stops = np.linspace(-np.log(_FARTHEST_SHOWN), -np.log(_NEAREST_SHOWN), len(_FAR_TO_NEAR))
    channels = [np.interp(nearness, stops, levels) * seen for levels in _FAR_TO_NEAR.T]
    return np.stack(channels, axis=-1).astype(np.uint8)


def _draw(pen: "ImageDraw", found: Blobs | Markers | Matches) -> None:
    if isinstance(found, Blobs):
        for left, top, width, height in found.boxes.tolist():
            pen.rectangle((left, top, left + width - 1, top + height - 1), outline=_INK, width=2)
    elif isinstance(found, Markers):
        for number, corners in zip(found.ids, found.corners, strict=True):
            pen.polygon(corners.ravel().tolist(), outline=_INK, width=2)
            x, y = corners.min(axis=0).tolist()
            pen.text((x, y - 20), str(number), _INK, font_size=16, stroke_width=2, stroke_fill=0)
    else:
        for before, (x, y) in zip(found.earlier.tolist(), found.later.tolist(), strict=True):
            pen.line((*before, x, y), _INK)
            pen.ellipse((x - 2, y - 2, x + 2, y + 2), "red")
