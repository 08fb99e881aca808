"""Fit a picture or a vector to the inputs that a model declares."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import flow
from flow_components.learning.onnx_model import Slot
from flow_components.messages import Image
from flow_components.vision.images import grey_of, rgb_of


class PictureFormat(NamedTuple):
    channels: int
    channels_first: bool
    width: int | None
    """None where the model takes any."""
    height: int | None


def picture_format(slot: Slot, size: tuple[int, int] | None) -> PictureFormat | None:
    """How an input wants a picture, if it could be one. `size` is for what it leaves open."""
    shape, (width, height) = slot.shape, size or (None, None)
    if len(shape) in (3, 4):
        first, middle, last = shape[-3:]
        if first in (1, 3) and 1 not in (middle, last) and (last != 3 or middle == 3):
            return PictureFormat(first or 3, True, last or width, middle or height)
        if last in (1, 3) and 1 not in (first, middle) and (len(shape) == 4 or last == 3):
            return PictureFormat(last or 3, False, middle or width, first or height)
        if first is None and len(shape) == 4:
            return PictureFormat(3, True, last or width, middle or height)
        if first is None and middle not in (None, 1) and last:
            return PictureFormat(1, True, last, middle)
    if size and (channels := math.prod(slot.least_shape) / math.prod(size)) in (1, 3):
        return PictureFormat(int(channels), False, *size)  # a row of all the pixels
    return None


def prepare_picture(
    image: Image,
    slot: Slot,
    wanted: PictureFormat,
    bgr: bool,
    levels: tuple[float, ArrayLike, ArrayLike],
) -> NDArray[Any]:
    """Stretched to size. For floats, `levels` makes a pixel `(pixel * scale - mean) / std`."""
    from PIL.Image import Resampling, fromarray

    pixels = grey_of(image) if wanted.channels == 1 else rgb_of(image)
    size = wanted.width or pixels.shape[1], wanted.height or pixels.shape[0]
    if size != pixels.shape[1::-1]:
        pixels = np.asarray(fromarray(pixels).resize(size, Resampling.BILINEAR))
    planes: NDArray[Any] = np.atleast_3d(pixels).transpose(2, 0, 1)[:: -1 if bgr else 1]
    if slot.dtype.kind == "f":
        scale, mean, std = (np.asarray(each, np.float32).reshape(-1, 1, 1) for each in levels)
        planes = (planes.astype(np.float32, order="C") * scale - mean) / std
    elif slot.dtype == np.int8:
        planes = planes.astype(np.int16) - 128
    laid_out = planes if wanted.channels_first else planes.transpose(1, 2, 0)
    return slot.fill(laid_out[None] if len(slot.shape) == 4 else laid_out)


def share_out(values: NDArray[np.float32], slots: Sequence[Slot]) -> dict[str, NDArray[Any]]:
    """A lone input takes all the values. Several take their shares in turn."""
    if len(slots) == 1:
        return {slots[0].name: slots[0].fill(values)}
    sizes = [math.prod(slot.least_shape) for slot in slots]
    if sum(sizes) != values.size:
        raise flow.InputError(
            f"{values.size} numbers do not fit the model's inputs {', '.join(map(str, slots))}\n"
            "  name those that are recurrent under `state`, and those that are fixed under "
            "`constants`"
        )
    parts = np.split(values.ravel(), np.cumsum(sizes)[:-1])
    return {slot.name: slot.fill(part) for slot, part in zip(slots, parts, strict=True)}
