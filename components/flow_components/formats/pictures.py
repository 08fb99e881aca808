"""Picture files: colour or grey with 8 bits a channel, and depth with 16 bits or floats."""

import io
import re
import struct
import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import flow

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

PICTURE_PIXELS = 50_000_000
"""The most pixels in a picture."""

PICTURE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".pnm", ".bmp", ".tif", ".tiff", ".webp", ".gif"}
)

_FILE_BYTES = 8 * PICTURE_PIXELS
_FORMATS = ("JPEG", "PNG", "PPM", "BMP", "TIFF", "WEBP", "GIF")
_SIGNATURES = re.compile(rb"\x89PNG|\xff\xd8\xff|P[1-6]\s|BM|II\*\0|MM\0\*|GIF8|RIFF....WEBP", re.S)
_PGM_HEADER = re.compile(rb"P[25](?:(?:\s|#[^\r\n]*[\r\n])+(\d+)){3}")
_LIMIT = f"the limit of {PICTURE_PIXELS:,} pixels"
_SCALE_DOWN = "scale the picture down"


def read_picture(path: str | PathLike[str]) -> NDArray[np.uint8]:
    """A file's pixels: rows by columns for grey, or rows by columns by red, green and blue."""
    return decode_picture(picture_bytes(Path(path)), str(path))


def decode_picture(data: bytes, source: str) -> NDArray[np.uint8]:
    """As `read_picture`, from a file's bytes. Errors name `source`."""
    from PIL import Image

    picture = load_picture(data, source)
    if picture.mode == "F":
        raise flow.InputError(f"{source}: the pixels are floats\n  save it with 8 or 16 bits")
    if picture.mode.startswith("I"):
        return np.asarray(np.asarray(picture).clip(0, 65535) >> 8, np.uint8)
    mode = "L" if picture.mode in ("1", "L", "LA") else "RGB"
    if picture.has_transparency_data:  # shown as on paper, where hidden colours play no part
        paper = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(paper, picture.convert("RGBA"))
    return np.asarray(picture if picture.mode == mode else picture.convert(mode))


def read_depth(path: str | PathLike[str], units_per_metre: float = 1000.0) -> NDArray[np.float32]:
    """Metres for each pixel, with infinity for no return, which the file holds as 0 or NaN.

    The file holds whole numbers of 16 bits in the given unit, or floats, which are metres.
    """
    data = picture_bytes(Path(path))
    picture = load_picture(data, str(path))
    if picture.mode != "F" and not picture.mode.startswith("I"):
        raise flow.InputError(
            f"{path}: this is a picture of 8 bits a channel, which cannot hold depth\n"
            "  give the camera's own depth file: a grey PNG, PGM or TIFF of 16 bits"
        )
    values = np.asarray(picture, np.float64)
    if header := _PGM_HEADER.match(data):  # Pillow stretches the file's maximum to 65535
        values = np.rint(values * int(header[1]) / 65535)
    metres = values if picture.mode == "F" else values / units_per_metre
    return np.where(metres > 0, metres, np.inf).astype(np.float32)


def picture_bytes(path: Path) -> bytes:
    """The bytes of a file that is small enough to be a picture."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise flow.InputError(f"{path}: this is a folder, a pipe or a device, not a picture")
        if size > _FILE_BYTES:
            raise flow.InputError(
                f"{path}: {size:,} bytes is too large for {_LIMIT}\n  {_SCALE_DOWN}"
            )
        return path.read_bytes()
    except OSError as error:
        raise flow.InputError(f"{path}: cannot be read: {error.strerror}") from None


def refuse_other_size(path: Path, shape: tuple[int, ...], size: tuple[int, int] | None) -> None:
    """`shape` is that of the file's pixels, and `size` the width and height of its fellows."""
    if size and size != (shape[1], shape[0]):
        raise flow.InputError(
            f"{path}: this is {shape[1]} by {shape[0]}, "
            f"and the first picture is {size[0]} by {size[1]}"
        )


def is_plain_jpeg(data: bytes) -> bool:
    """Whether a sound picture is a JPEG that any reader shows alike: upright, and not in CMYK."""
    from PIL import ExifTags, Image

    with warnings.catch_warnings(action="ignore"):
        picture = Image.open(io.BytesIO(data), formats=_FORMATS)
        return (
            picture.format == "JPEG"
            and picture.mode in ("L", "RGB")
            and picture.getexif().get(ExifTags.Base.Orientation, 1) == 1
        )


def load_picture(
    data: bytes, source: str, *, upright: bool = True, if_too_large: str = _SCALE_DOWN
) -> "Picture":
    """Decoded by Pillow, and if `upright`, turned as its EXIF tags say. Raises `InputError`."""
    too_large = f"{_LIMIT}\n  {if_too_large}"
    from PIL import Image, ImageOps, UnidentifiedImageError  # late, so that importing is quick

    try:
        with warnings.catch_warnings(action="ignore"):
            picture = Image.open(io.BytesIO(data), formats=_FORMATS)
            width, height = picture.size
            if width * height <= PICTURE_PIXELS:  # only the header has been read so far
                picture.load()
                if upright:
                    ImageOps.exif_transpose(picture, in_place=True)
                return picture
    except Image.DecompressionBombError:
        raise flow.InputError(f"{source}: the picture is larger than {too_large}") from None
    except UnidentifiedImageError:
        raise flow.InputError(f"{source}: {_why_unknown(data)}") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, struct.error) as error:
        raise flow.InputError(f"{source}: the picture is damaged or cut short ({error})") from None
    raise flow.InputError(f"{source}: {width} by {height} is more than {too_large}")


def _why_unknown(data: bytes) -> str:
    if not data:
        return "the file is empty"
    if _SIGNATURES.match(data):
        return "the picture's header is damaged or cut short"
    if data.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer, not the picture\n  run `git lfs pull`"
    return "this is not a picture that Flow reads\n  save it as PNG or JPEG"
