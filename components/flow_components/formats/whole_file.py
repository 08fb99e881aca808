"""The bytes of a file that must fit in memory."""

from collections.abc import Callable
from pathlib import Path

import flow

MOST_BYTES = 256 * 2**20
"""As for a file that a component reads."""


def read_file(
    path: Path, read: Callable[[Path], bytes] | None = None, most_bytes: int = MOST_BYTES
) -> bytes:
    """Through `read` if one is given. Raises `InputError` if the file cannot be read.

    Without `read`, it stops one byte past `most_bytes`, so that the caller can refuse the size.
    """
    try:
        if read is not None:
            return read(path)
        with path.open("rb") as file:
            return file.read(most_bytes + 1)
    except OSError as error:
        raise flow.InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_whole(path: Path) -> bytes:
    """Raises `InputError` at once for what is missing, too large, or not a plain file."""
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise flow.InputError(
                f"{path}: the file is {size / 2**20:,.0f} MiB, and the limit is "
                f"{MOST_BYTES // 2**20} MiB\n  thin it out, or split it"
            )
        if not path.is_file():
            raise flow.InputError(f"{path}: this is a folder, a pipe or a device\n  give a file")
        return path.read_bytes()
    except OSError as error:
        raise flow.InputError(f"{path}: cannot be read: {error.strerror}") from None
