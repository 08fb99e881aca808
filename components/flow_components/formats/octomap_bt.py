"""OctoMap's binary tree files, `.bt`: a header of text, and two bytes for each inner node."""

import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.whole_file import read_whole

UNKNOWN, FREE, OCCUPIED, MIXED = range(4)
"""What two bits say of a child. The code of a mixed one follows."""

_FIRST_LINE = b"# Octomap OcTree binary file"
_HEADER_BYTES = 2**16
_LOW_BITS = 0x5555
_DAMAGED = "the file is damaged: save or copy it again"


class BinaryTree(NamedTuple):
    resolution: float
    """Metres: the side of the smallest voxel."""
    codes: NDArray[np.uint16]
    """For each inner node, depth first, two bits for each child, from the lowest bits up."""


def read_bt(
    path: str | PathLike[str], most_codes: int, read: Callable[[Path], bytes] = read_whole
) -> BinaryTree:
    """The codes of exactly one whole tree, of as many nodes as the header says."""

    def refuse(cause: str, fix: str = _DAMAGED) -> NoReturn:
        raise flow.InputError(f"{path}: {cause}\n  {fix}")

    resolution, size, body = _split_header(read(Path(path)), str(path))
    if len(body) // 2 > most_codes:
        refuse(
            f"the tree has {len(body) // 2:,} inner nodes, and the limit is {most_codes:,}",
            "save it at a coarser resolution, or in parts",
        )
    codes = np.frombuffer(body, "<u2", len(body) // 2).astype(np.uint16)
    if size == 0 and not body.strip():
        return BinaryTree(resolution, codes[:0])
    # Each code settles one inner node, and announces one more for each mixed child.
    awaited = 1 + np.cumsum(np.bitwise_count(codes & codes >> 1 & _LOW_BITS).astype(np.int32) - 1)
    if awaited.all():
        refuse(
            f"the data ends within the tree, after {_count_nodes(codes):,} of {size:,} nodes",
            "the file is cut short or damaged: save or copy it again",
        )
    codes = codes[: np.argmax(awaited == 0) + 1]
    if (nodes := _count_nodes(codes)) != size:
        refuse(f"the header declares {size:,} nodes, but the tree has {nodes:,}")
    return BinaryTree(resolution, codes)


def write_bt(path: str | PathLike[str], tree: BinaryTree) -> None:
    header = f"\nid OcTree\nsize {_count_nodes(tree.codes)}\nres {tree.resolution}\ndata\n"
    Path(path).write_bytes(_FIRST_LINE + header.encode() + tree.codes.astype("<u2").tobytes())


def _count_nodes(codes: NDArray[np.uint16]) -> int:
    """The root, and every child that is known."""
    return 1 + int(np.bitwise_count((codes | codes >> 1) & _LOW_BITS).sum()) if len(codes) else 0


def _split_header(data: bytes, source: str) -> tuple[float, int, bytes]:
    if data.startswith(b"# Octomap OcTree file"):
        raise flow.InputError(
            f"{source}:1: this is OctoMap's .ot format\n"
            "  convert it with OctoMap's tool: convert_octree map.ot map.bt"
        )
    if not data.startswith(_FIRST_LINE):
        cause = f"it does not begin with `{_FIRST_LINE.decode()}`" if data else "it is empty"
        raise flow.InputError(f"{source}:1: this is not a .bt file: {cause}")
    if not (end := re.search(rb"\ndata[ \t\r]*\n", data[:_HEADER_BYTES])):
        raise flow.InputError(f"{source}: the header has no `data` line\n  {_DAMAGED}")
    lines = [line.decode(errors="replace").split() for line in data[: end.start()].split(b"\n")]

    def number(key: str, meaning: str, is_valid: Callable[[float], bool]) -> float:
        for line, words in enumerate(lines, 1):
            if words[:1] == [key]:
                text = " ".join(words[1:])
                try:
                    value = float(text)
                except ValueError:
                    value = math.nan
                if not is_valid(value):
                    raise flow.InputError(f"{source}:{line}: {key} {text[:20]!r} is not {meaning}")
                return value
        raise flow.InputError(f"{source}: the header has no `{key}` line\n  {_DAMAGED}")

    resolution = number("res", "a length from 1e-6 to 1e6 metres", lambda n: 1e-6 <= n <= 1e6)
    size = number("size", "a count of nodes", lambda n: n >= 0 and n.is_integer())
    return resolution, int(size), data[end.end() :]
