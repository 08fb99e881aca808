"""Patches of one colour."""

import colorsys
from math import tau
from typing import Annotated

import numpy as np

import flow
from flow_components.messages import Image
from flow_components.vision.filters import morphology
from flow_components.vision.images import Pixels, rgb_of
from flow_components.vision.messages import Blobs
from flow_components.vision.opencv import opencv

_Level = Annotated[int, flow.Bounds(ge=0, le=255)]
_Share = Annotated[float, flow.Bounds(ge=0, le=1)]

_HUES = 180  # OpenCV's steps round the circle
_MOST_BLOBS = 256


def colour_mask(
    rgb: Pixels,
    colour: tuple[int, int, int],
    hue_tolerance: float = 0.3,
    min_saturation: float = 0.45,
    min_brightness: float = 0.2,
) -> Pixels:
    """255 where the hue is within `hue_tolerance` radians of the colour's, in light or shade."""
    cv2 = opencv()
    apart = (np.arange(256) / _HUES - _hue_of(colour) + 0.5) % 1 - 0.5
    near = (np.abs(apart) * tau <= hue_tolerance).astype(np.uint8) * 255
    hsv = cv2.cvtColor(rgb, cv2.COLOR_RGB2HSV)
    vivid = cv2.inRange(hsv, (0, 255.0 * min_saturation, 255.0 * min_brightness), (255, 255, 255))
    return np.asarray(cv2.LUT(cv2.extractChannel(hsv, 0), near) & vivid)


def find_blobs(mask: Pixels, image: Image, min_area: int = 30) -> Blobs:
    """The 256 largest patches of a mask of `image`. Pixels that touch at a corner are joined."""
    _, labels, statistics, centres = opencv().connectedComponentsWithStats(mask, connectivity=8)
    order = 1 + np.argsort(-statistics[1:, 4], kind="stable")[:_MOST_BLOBS]
    order = order[statistics[order, 4] >= min_area]
    feet = [
        (
            left + np.flatnonzero(labels[top + height - 1, left : left + width] == label).mean(),
            top + height - 0.5,
        )
        for label, (left, top, width, height) in zip(order, statistics[order, :4], strict=True)
    ]
    return Blobs(
        stamp=image.stamp,
        centres=centres[order],
        areas=statistics[order, 4],
        boxes=statistics[order, :4],
        feet=np.array(feet, np.float64).reshape(-1, 2),
        calibration=image.calibration,
        mount=image.mount,
    )


def _hue_of(colour: tuple[int, int, int]) -> float:
    if max(colour) == min(colour):
        raise flow.InputError(
            f"the colour {list(colour)} is a grey, which has no hue\n"
            "  give a vivid colour, or use Threshold for what is dark or bright"
        )
    return colorsys.rgb_to_hsv(*colour)[0]


class BlobDetector(flow.Component):
    """Find the patches of one colour in each picture."""

    colour: tuple[_Level, _Level, _Level] = (255, 0, 0)
    """Red, green and blue. Only its hue counts."""
    hue_tolerance: Annotated[float, flow.Bounds(gt=0, le=3.15)] = 0.3
    """Radians round the colour wheel, on which yellow is 1.05 from red."""
    min_saturation: _Share = 0.45
    """Paler pixels are left out."""
    min_brightness: _Share = 0.2
    """Darker pixels are left out."""
    min_area: Annotated[int, flow.Bounds(ge=1)] = 30
    """Pixels."""

    image = flow.Input(Image, keep="latest")
    """The picture."""
    blobs = flow.Output(Blobs)
    """For each picture, even one with none."""

    @flow.on_check
    def check_colour(self) -> None:
        _hue_of(self.colour)

    def start(self) -> None:
        opencv()

    @flow.on(image)
    def detect(self, image: Image) -> None:
        mask = colour_mask(
            rgb_of(image), self.colour, self.hue_tolerance, self.min_saturation, self.min_brightness
        )
        self.blobs.send(find_blobs(morphology(mask, "open"), image, self.min_area))
