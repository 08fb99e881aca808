"""The pixels of an `Image`, whichever way it carries them. Pillow does the work, not OpenCV."""

import io
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.pictures import decode_picture
from flow_components.messages import Calibration, Image

Pixels = NDArray[np.uint8]


def pixels_of(image: Image) -> Pixels:
    """Rows by columns for grey, or rows by columns by red, green and blue. Do not write to it."""
    if image.pixels is not None:
        pixels = image.pixels
    elif image.jpeg is not None:
        pixels = _decode(image.jpeg)
    else:
        raise flow.InputError("an Image holds neither pixels nor jpeg")
    if pixels.dtype != np.uint8 or pixels.shape[2:] not in ((), (3,)) or pixels.ndim < 2:
        raise flow.InputError(
            f"an Image's pixels are {pixels.dtype} of shape {pixels.shape}\n"
            "  send uint8: rows by columns, or rows by columns by red, green and blue"
        )
    height, width = pixels.shape[:2]
    if not pixels.size:
        raise flow.InputError(f"an Image is {width} by {height}, and so has no pixels")
    if image.calibration and image.calibration[:2] != (width, height):
        raise flow.InputError(
            f"an Image is {width} by {height}, but its calibration is for "
            f"{image.calibration.width} by {image.calibration.height}"
        )
    return pixels


def grey_of(image: Image) -> Pixels:
    """Rows by columns of brightness, by the weights of ITU-R BT.601."""
    from PIL.Image import fromarray

    pixels = pixels_of(image)
    return pixels if pixels.ndim == 2 else np.asarray(fromarray(pixels).convert("L"))


def rgb_of(image: Image) -> Pixels:
    """Rows by columns by red, green and blue, even for a grey picture."""
    pixels = pixels_of(image)
    return pixels if pixels.ndim == 3 else np.repeat(pixels[..., None], 3, axis=2)


def calibration_of(image: Image, purpose: str) -> Calibration:
    if image.calibration is None:
        raise flow.InputError(
            f"the pictures have no calibration, which {purpose} needs\n"
            "  give the camera a calibration or intrinsics: `flow calibrate` makes the file"
        )
    return image.calibration


def encode_jpeg(pixels: Pixels, quality: int = 90) -> bytes:
    """Grey or red, green and blue pixels as JPEG. `quality` runs from 1 to 100."""
    from PIL.Image import fromarray

    file = io.BytesIO()
    fromarray(pixels).save(file, "JPEG", quality=quality)
    return file.getvalue()


@lru_cache(maxsize=4)  # the nodes that share a camera decode each frame once between them
def _decode(jpeg: bytes) -> Pixels:
    pixels = decode_picture(jpeg, "an Image's jpeg")
    pixels.flags.writeable = False
    return pixels
