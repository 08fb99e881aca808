"""A camera's calibration, as ROS (YAML) and OpenCV (YAML, XML or JSON) write it."""

import json
import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn
from xml.etree import ElementTree

import numpy as np

import flow
from flow_components.formats.pictures import PICTURE_PIXELS
from flow_components.formats.whole_file import read_file
from flow_components.messages import Calibration

# Keys are compared in lower case and without underscores, so cameraMatrix is camera_matrix.
_MATRIX = ("camera_matrix", "K", "mtx", "intrinsic_matrix", "intrinsics")
_DISTORTION = ("distortion_coefficients", "dist_coeffs", "dist_coeff", "D", "dist", "distortion")
_SIZE = ("image_size", "camera_resolution", "resolution")
_MODELS = ("plumb_bob", "rational_polynomial", "")
_COUNTS = (0, 4, 5, 8, 12)
_OPENCV_MARKUP = re.compile(r"\A\s*%YAML[: ].*|!!opencv-[\w-]+")
_MOST_BYTES = 2**20


def read_calibration(
    path: str | PathLike[str],
    read: Callable[[Path], bytes] = Path.read_bytes,
    size: tuple[int, int] | None = None,
) -> Calibration:
    """The calibration in a file. `size` is the width and height to assume if it gives none."""
    file = _File(read_file(Path(path), read), str(path))

    matrix = file.numbers(_MATRIX)
    if matrix is None:
        file.refuse((), "there is no camera_matrix\n  give a calibration from ROS or OpenCV")
    if len(matrix) != 9:
        file.refuse(_MATRIX, f"the camera matrix has {len(matrix)} numbers, and needs 9")
    fx, skew, cx, _, fy, cy, *last_row = matrix
    if not (fx > 0 and fy > 0):
        file.refuse(_MATRIX, "the focal lengths are not above 0\n  calibrate the camera")
    if last_row != [0, 0, 1] or abs(skew) > 1e-3 * fx:
        file.refuse(_MATRIX, "the camera matrix must be [fx, 0, cx, 0, fy, cy, 0, 0, 1]")
    return Calibration(*_size(file, size), fx, fy, cx, cy, _distortion(file))


def write_calibration(path: str | PathLike[str], calibration: Calibration) -> None:
    """Write the YAML that ROS's camera drivers read."""
    width, height, fx, fy, cx, cy, _ = calibration
    model, distortion = ros_distortion(calibration)

    def matrix(name: str, rows: int, *values: float) -> str:
        # Without exponents, since YAML 1.1 readers take `1e-05` for text.
        data = ", ".join(np.format_float_positional(float(value), trim="0") for value in values)
        return f"{name}:\n  rows: {rows}\n  cols: {len(values) // rows}\n  data: [{data}]\n"

    Path(path).write_text(
        f"image_width: {width}\nimage_height: {height}\ncamera_name: camera\n"
        + matrix("camera_matrix", 3, fx, 0, cx, 0, fy, cy, 0, 0, 1)
        + f"distortion_model: {model}\n"
        + matrix("distortion_coefficients", 1, *distortion)
        + matrix("rectification_matrix", 3, *np.eye(3).ravel())
        + matrix("projection_matrix", 3, fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0),
        encoding="utf-8",
    )


def ros_distortion(calibration: Calibration) -> tuple[str, tuple[float, ...]]:
    """ROS's name for the lens model, and its coefficients, of which ROS wants five or more."""
    given = calibration.distortion
    if len(given) > 5:
        return "rational_polynomial", given
    return "plumb_bob", (*given, *[0.0] * (5 - len(given)))


def _size(file: "_File", assumed: tuple[int, int] | None) -> tuple[int, int]:
    widths, heights = ("image_width", "width"), ("image_height", "height")
    size = [*(file.numbers(widths) or ()), *(file.numbers(heights) or ())]
    size = size or file.numbers(_SIZE) or list(assumed or ())
    whole = len(size) == 2 and all(side >= 1 and side == int(side) for side in size)
    if not whole or size[0] * size[1] > PICTURE_PIXELS:
        file.refuse(
            (*widths, *heights, *_SIZE),
            "image_width and image_height must be whole numbers above 0, "
            f"for at most {PICTURE_PIXELS:,} pixels",
        )
    return int(size[0]), int(size[1])


def _distortion(file: "_File") -> tuple[float, ...]:
    model = "fisheye" if file.numbers(("fisheye_model",)) == [1] else file.get("distortion_model")
    if (model or "") not in _MODELS:
        file.refuse(
            ("distortion_model", "fisheye_model"),
            f"the lens model {model!s:.40} is not supported\n"
            "  calibrate with plumb_bob or rational_polynomial",
        )
    values = file.numbers(_DISTORTION)
    if values is None:
        # A lens under an unknown name must not pass for a perfect one.
        if others := [key for key in file.keys if "dist" in key.lower()]:
            file.refuse((others[0],), "the coefficients must be under distortion_coefficients")
        return ()
    if len(values) == 14 and not any(values[12:]):  # the tilt of the sensor
        values = values[:12]
    if len(values) not in _COUNTS:
        file.refuse(
            _DISTORTION, f"there are {len(values)} distortion coefficients, not 4, 5, 8 or 12"
        )
    return tuple(values) if any(values) else ()


class _File:
    """The top-level keys of a file in any of the three notations."""

    def __init__(self, data: bytes, source: str) -> None:
        if len(data) > _MOST_BYTES:
            raise flow.InputError(f"{source}: this is over 1 MiB, too large for a calibration")
        if re.match(rb"\x89PNG|\xff\xd8\xff|PK\x03\x04|\x1f\x8b|\x93NUMPY", data):
            raise flow.InputError(
                f"{source}: this is not text\n  give a calibration's YAML, XML or JSON file"
            )
        self._source, self._text = source, flow.decode_text(data, source)
        entries = self._parse()
        self.keys = list(entries)
        self._entries = {_plain(key): value for key, value in entries.items()}

    def get(self, *names: str) -> Any:
        return next((self._entries[n] for n in map(_plain, names) if n in self._entries), None)

    def numbers(self, names: tuple[str, ...]) -> list[float] | None:
        """The first of these keys that is there: a number, a list, rows, or a matrix's `data`."""
        if (value := self.get(*names)) is None:
            return None
        value = value.get("data") if isinstance(value, dict) else value
        rows = value if isinstance(value, list) else str(value).split()
        numbers = []
        for word in (item for row in rows for item in (row if isinstance(row, list) else [row])):
            try:
                numbers.append(float(str(word)))
            except ValueError:
                numbers.append(math.nan)
            if not math.isfinite(numbers[-1]):
                self.refuse(names, f"{word!s:.20} is not a finite number")
        return numbers

    def refuse(self, names: tuple[str, ...], cause: str) -> NoReturn:
        keys = [key for name in names for key in self.keys if _plain(key) == _plain(name)]
        found = keys and re.search(rf"(?<!\w){re.escape(keys[0])}[\"' ]*(:|>|type_id)", self._text)
        line = self._text.count("\n", 0, found.start()) + 1 if found else 1
        raise flow.InputError(f"{self._source}:{line}: {cause}")

    def _parse(self) -> dict[str, Any]:
        text = self._text.lstrip()
        if not text:
            raise flow.InputError(f"{self._source}: the file is empty")
        if text.startswith("<"):
            return self._parse_xml(text)
        if text.startswith("{"):
            try:
                return dict(json.loads(re.sub(r"(?m)^[ \t]*//.*", "", text)))
            except (ValueError, RecursionError):
                pass  # YAML's parser takes what is nearly JSON, or else names the line
        text = _OPENCV_MARKUP.sub("", self._text)
        return flow.parse_yaml(text.encode(), self._source, dict[str, Any])

    def _parse_xml(self, text: str) -> dict[str, Any]:
        if "<!DOCTYPE" in text:
            raise flow.InputError(f"{self._source}: a calibration has no DOCTYPE\n  remove it")
        try:
            root = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            line = error.position[0] + self._text.count("\n") - text.count("\n")
            cause = error.msg.partition(":")[0]
            raise flow.InputError(f"{self._source}:{line}: this is not XML: {cause}") from None
        return {e.tag: e.findtext("data", e.text or "").strip(' \t\n"') for e in root}


def _plain(key: str) -> str:
    return key.lower().replace("_", "")
