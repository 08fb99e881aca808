"""Threshold, blur, edges and morphology. The four components share their ports, and so swap."""

from typing import Annotated, Literal

import numpy as np
from msgspec.structs import replace

import flow
from flow_components.messages import Image
from flow_components.vision.images import Pixels, encode_jpeg, grey_of, pixels_of
from flow_components.vision.opencv import opencv

Operation = Literal["erode", "dilate", "open", "close"]

_Sigma = Annotated[float, flow.Bounds(ge=0, le=100)]
_Gradient = Annotated[float, flow.Bounds(ge=0, le=2000)]


def threshold(grey: Pixels, level: int | None = None, *, invert: bool = False) -> Pixels:
    """255 where it is brighter than `level`, and 0 elsewhere. By default the level is Otsu's."""
    cv2 = opencv()
    kind = cv2.THRESH_BINARY_INV if invert else cv2.THRESH_BINARY
    kind |= cv2.THRESH_OTSU if level is None else 0
    return np.asarray(cv2.threshold(grey, level or 0, 255, kind)[1])


def blur(pixels: Pixels, sigma: float) -> Pixels:
    """Convolve with a Gaussian of `sigma` pixels."""
    return np.asarray(opencv().GaussianBlur(pixels, (0, 0), sigma)) if sigma else pixels


def edges(grey: Pixels, low: float = 40.0, high: float = 100.0, sigma: float = 1.0) -> Pixels:
    """Canny's edges: ridges of Sobel's gradient that pass `high`, followed down to `low`."""
    return np.asarray(opencv().Canny(blur(grey, sigma), low, high, L2gradient=True))


def morphology(pixels: Pixels, operation: Operation, radius: int = 1) -> Pixels:
    """Erode, dilate, open or close what is bright, with a disc of `radius` pixels."""
    cv2 = opencv()
    offsets = np.arange(-radius, radius + 1)
    disc = (np.hypot(offsets, offsets[:, None]) < radius + 0.5).astype(np.uint8)
    return np.asarray(cv2.morphologyEx(pixels, getattr(cv2, f"MORPH_{operation.upper()}"), disc))


class _Filter(flow.Component):
    quality: Annotated[int, flow.Bounds(ge=1, le=100)] | None = None
    """Send JPEG of this quality in place of exact pixels, as suits a link."""

    image = flow.Input(Image, keep="latest")
    """The picture."""
    filtered = flow.Output(Image, digest=True)
    """The result, with the picture's stamp, calibration and mount."""

    def start(self) -> None:
        opencv()

    @flow.on(image)
    def take(self, image: Image) -> None:
        pixels = self._apply(image)
        if self.quality:
            self.filtered.send(replace(image, pixels=None, jpeg=encode_jpeg(pixels, self.quality)))
        else:
            self.filtered.send(replace(image, pixels=pixels, jpeg=None))

    def _apply(self, image: Image) -> Pixels:
        raise NotImplementedError


class Threshold(_Filter):
    """Make each picture black and white."""

    level: Annotated[int, flow.Bounds(ge=0, le=255)] | None = None
    """Brighter pixels become white. By default it is chosen for each picture, by Otsu's method."""
    invert: bool = False
    """Make the darker pixels white instead."""

    def _apply(self, image: Image) -> Pixels:
        return threshold(grey_of(image), self.level, invert=self.invert)


class Blur(_Filter):
    """Smooth each picture with a Gaussian."""

    sigma: _Sigma = 2.0
    """Pixels."""

    def _apply(self, image: Image) -> Pixels:
        return blur(pixels_of(image), self.sigma)


class Edges(_Filter):
    """Draw each picture's edges in white, by Canny's method."""

    low: _Gradient = 40.0
    """The gradient at which an edge ends. A slope of one grey level a pixel gives 8."""
    high: _Gradient = 100.0
    """The gradient that an edge must reach somewhere."""
    sigma: _Sigma = 1.0
    """Pixels of blur beforehand."""

    def _apply(self, image: Image) -> Pixels:
        return edges(grey_of(image), self.low, self.high, self.sigma)


class Morphology(_Filter):
    """Erode, dilate, open or close the bright parts of each picture."""

    operation: Operation = "open"
    """`open` removes specks, and `close` fills holes."""
    radius: Annotated[int, flow.Bounds(ge=1, le=50)] = 2
    """Of the disc, in pixels."""

    def _apply(self, image: Image) -> Pixels:
        return morphology(pixels_of(image), self.operation, self.radius)
