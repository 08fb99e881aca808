"""ROS map files: a YAML file beside an image, read as ROS's map server reads them."""

import json
import logging
import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.pictures import PICTURE_PIXELS, load_picture
from flow_components.formats.versioned_yaml import KeyLines
from flow_components.formats.whole_file import read_file
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid

_log = logging.getLogger(__name__)

MAP_PIXELS = PICTURE_PIXELS
"""The most cells in a map: a square of 353 m at 5 cm."""

Mode = Literal["trinary", "scale", "raw"]

_UNKNOWN_GREY, _FREE_GREY = 205, 254
_OCCUPIED_ABOVE, _FREE_BELOW = 0.65, 0.196

_Share = Annotated[float, flow.Bounds(ge=0, le=1)]


class _Description(msgspec.Struct):
    image: Path
    resolution: Annotated[float, flow.Bounds(gt=0, lt=1e6)]
    origin: tuple[float, float, float]
    negate: bool
    occupied_thresh: _Share
    free_thresh: _Share
    mode: str = "trinary"


class _Pixels(NamedTuple):
    colour: NDArray[np.uint16]  # the sum of red, green and blue, or a grey of 16 bits
    white: int
    alpha: NDArray[np.uint8] | None


def read_map(
    path: str | PathLike[str],
    read: Callable[[Path], bytes] = Path.read_bytes,
    warn: Callable[[str], object] = _log.warning,
) -> OccupancyGrid:
    """The map that a YAML file describes, with stamp 0. Both files are got through `read`."""
    path = Path(path)
    data = read_file(path, read)
    if re.match(rb"\x89PNG|P[1-6]\s|\xff\xd8\xff", data):
        raise flow.InputError(f"{path}: this is an image\n  give the YAML file that names it")
    description = flow.parse_yaml(data, str(path), _Description)

    def place(key: str) -> str:
        return KeyLines(data, str(path)).place([key])

    mode = description.mode.lower()
    if mode not in ("trinary", "scale", "raw"):
        raise flow.InputError(f"{place('mode')}: mode must be trinary, scale or raw, not {mode}")
    x, y, yaw = description.origin
    if math.isnan(yaw):  # ROS's map saver writes it for a map whose orientation was never set
        warn(f"{place('origin')}: the origin's yaw is not a number, and is taken as 0")
        yaw = 0.0
    if not math.isfinite(x + y + yaw):
        raise flow.InputError(f"{place('origin')}: origin must be three finite numbers")
    try:
        image = read(description.image)
    except (OSError, ValueError) as error:
        raise flow.InputError(
            f"{place('image')}: the image {description.image} cannot be read: "
            f"{getattr(error, 'strerror', None) or error}\n"
            "  set image to the map's picture, by its path from this file's folder"
        ) from None

    pixels = _decode(image, description.image)
    cells = _occupancy(pixels, description, mode)
    if mode == "trinary":
        misread = (pixels.colour == _UNKNOWN_GREY * pixels.white // 255) & (cells == 0)
        if misread.any():
            warn(
                f"{place('free_thresh')}: ROS would read grey {_UNKNOWN_GREY} as free here, but "
                f"map savers write it for unknown, so {misread.sum():,} cells stay unknown"
            )
            cells[misread] = -1
    return OccupancyGrid(
        stamp=0.0,
        cells=np.ascontiguousarray(cells[::-1]),
        resolution=description.resolution,
        origin=Pose2(x, y, yaw),
    )


def _decode(data: bytes, path: Path) -> _Pixels:
    fix = "crop the map, or use a coarser resolution"
    image = load_picture(data, str(path), upright=False, if_too_large=fix)  # ROS ignores EXIF
    if image.mode == "F":
        raise flow.InputError(f"{path}: the pixels are floats\n  save the image with 8 or 16 bits")
    if image.mode.startswith("I"):
        return _Pixels(np.asarray(image).clip(0, 65535).astype(np.uint16), 65535, None)
    if image.mode == "L" and not image.has_transparency_data:
        return _Pixels(np.asarray(image).astype(np.uint16), 255, None)
    channels = np.asarray(image.convert("RGBA"))
    alpha = channels[..., 3] if image.has_transparency_data else None
    return _Pixels(channels[..., :3].sum(axis=2, dtype=np.uint16), 3 * 255, alpha)


def _occupancy(pixels: _Pixels, description: _Description, mode: str) -> NDArray[np.int8]:
    colour, white, alpha = pixels
    if mode == "trinary" and alpha is not None:  # ROS averages it in, as a fourth channel
        colour, white = colour + alpha, white + 255
    # Worked out once for each shade, which spares a big map several arrays of floats.
    shade = np.arange(white + 1)
    if mode == "raw":
        percent = np.rint(shade * 255 / white)
        return np.where(percent <= 100, percent, -1).astype(np.int8)[colour]
    chance = (shade if description.negate else white - shade) / white
    free, occupied = description.free_thresh, description.occupied_thresh
    between = np.rint(100 * (chance - free) / ((occupied - free) or 1)) if mode == "scale" else -1
    table = np.select([chance > occupied, chance < free], [100, 0], between).astype(np.int8)
    cells = table[colour]
    if mode == "scale" and alpha is not None:
        cells[alpha < 255] = -1
    return cells


def write_map(path: str | PathLike[str], grid: OccupancyGrid, mode: Mode = "trinary") -> None:
    """Write the YAML file `path`, and a PNG image of the same name beside it.

    `trinary` keeps free, occupied and unknown. `scale` and `raw` keep every cell's value.
    """
    from PIL import Image

    path = Path(path)
    # Shades for the values 0 to 100, and then for -1, which indexes from the end.
    chance = np.arange(101) / 100
    occupied, free = (1.0, 0.0) if mode == "scale" else (_OCCUPIED_ABOVE, _FREE_BELOW)
    shades = {
        "trinary": np.select([chance >= occupied, chance < free], [0, _FREE_GREY], _UNKNOWN_GREY),
        "scale": np.rint(255 * (1 - chance)),
        "raw": np.arange(101),
    }[mode]
    table = np.full(256, 255 if mode == "raw" else _UNKNOWN_GREY, np.uint8)
    table[:101] = shades
    cells = grid.cells[::-1]
    image = Image.fromarray(table[cells])
    if mode == "scale":
        image.putalpha(Image.fromarray((cells >= 0) * np.uint8(255)))
    image_path = path.with_suffix(".png")
    image.save(image_path)
    name = image_path.name
    path.write_text(
        f"image: {name if re.fullmatch(r'[a-zA-Z0-9_.]+', name) else json.dumps(name)}\n"
        f"mode: {mode}\n"
        f"resolution: {_decimal(grid.resolution)}\n"
        f"origin: [{', '.join(map(_decimal, grid.origin))}]\n"
        f"negate: 0\noccupied_thresh: {occupied}\nfree_thresh: {free}\n",
        encoding="utf-8",
    )


def _decimal(number: float) -> str:
    """Without an exponent, since YAML 1.1 readers take `1e-05` for text."""
    return np.format_float_positional(float(number), precision=12, trim="0")
