"""What folders of pictures and of clouds share: the order of their files, and a file of poses."""

import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import numpy as np

import flow
from flow_components.formats.number_table import read_table
from flow_components.formats.tum import tum_poses
from flow_components.geometry import Pose3

_POSE_LINE = "x y z qx qy qz qw, with or without a stamp before it, or a 3 by 4 matrix by rows"


def list_files(folder: Path, is_wanted: Callable[[Path], object]) -> list[Path]:
    """Those not hidden, by their names: 2 comes before 10, and a stamp of 1.25 before 1.5."""
    try:
        files = [file for file in folder.iterdir() if file.name[0] != "." and is_wanted(file)]
    except OSError as error:
        raise flow.InputError(f"{folder}: cannot be read as a folder: {error.strerror}") from None
    return sorted(files, key=lambda file: (_by_numbers(file.stem), file.name))


def read_poses(path: Path) -> tuple[list[Pose3], list[float] | None]:
    """The poses in TUM's or KITTI's format, and their stamps if the file has any."""
    rows, lines = read_table(path, (7, 8, 12), _POSE_LINE)
    if (width := rows.shape[1]) < 12:
        stamped = tum_poses(path, np.pad(rows, ((0, 0), (8 - width, 0))), lines)
        return [pose for _, pose in stamped], rows[:, 0].tolist() if width == 8 else None
    poses = []
    for line, row in zip(lines, rows, strict=True):
        try:
            poses.append(Pose3.from_matrix(row.reshape(3, 4)))
        except ValueError as error:
            raise flow.InputError(f"{path}:{line}: {error}\n  each line is: {_POSE_LINE}") from None
    return poses, None


def _by_numbers(name: str) -> list[str | Decimal]:
    # Not floats, which cannot tell apart stamps in nanoseconds.
    parts = re.split(r"(\d+(?:\.\d+)?)", name.lower())
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)]
