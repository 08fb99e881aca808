"""The lines of a text file of any size, compressed or not, in flat memory."""

import bz2
import codecs
import gzip
import io
import json
import os
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import takewhile
from operator import itemgetter
from pathlib import Path
from typing import NoReturn

import flow

LINE_LENGTH = 2**20
"""Characters. A scan of 10,000 beams with remissions takes a seventh of it."""

_CHUNK_BYTES = 2**16
_CHUNKS_AHEAD = 16  # a block of bzip2, which is unpacked all at once
_FOREIGN = {
    b"PK\x03\x04": "a zip archive",
    b"\xfd7zXZ\0": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"#ROSBAG": "a ROS bag",
    b"\x89MCAP": "an MCAP file",
    b"SQLite format": "a database",
}


def refuse(fault: str) -> NoReturn:
    raise flow.InputError(fault)


def read_lines(
    path: Path,
    on_damage: Callable[[str], object] = refuse,
    on_progress: Callable[[float], object] | None = None,
) -> Iterator[tuple[int, str]]:
    """Each line with its number, from plain, gzip or bzip2 text in UTF-8, UTF-16 or UTF-32.

    `on_damage` hears of a line that is too long, and of an archive that breaks off.
    """
    number, rest = 0, ""
    try:
        for text in _texts(path, on_progress):
            *lines, rest = (rest + text).split("\n")
            rest = rest[: LINE_LENGTH + 1]
            for line in lines:
                number += 1
                if len(line) <= LINE_LENGTH:
                    yield number, line
                else:
                    on_damage(f"{path}:{number}: the line is over {LINE_LENGTH:,} characters long")
    except EOFError:
        on_damage(f"{path}:{number + 1}: the archive is cut short here, and the rest is lost")
    except (OSError, zlib.error) as error:
        on_damage(f"{path}:{number + 1}: the file cannot be read from here on ({error})")


def _texts(path: Path, on_progress: Callable[[float], object] | None) -> Iterator[str]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise flow.InputError(f"{path}: cannot be read: {error.strerror}") from None
    with file, _unpacked(file, path) as stream:
        size = os.fstat(file.fileno()).st_size
        chunk = stream.read(4)
        # JSON's rule suits any text that begins in ASCII: a byte-order mark, or else the zeros.
        # A stray byte is replaced, so it spoils its own line at most.
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(json.detect_encoding(chunk))("replace"), translate=True
        )
        yield decoder.decode(chunk)
        with closing(_read_ahead(stream, file)) as chunks:
            for chunk, position in chunks:
                if on_progress and size:
                    on_progress(min(position / size, 1.0))
                yield decoder.decode(chunk)
        yield decoder.decode(b"", final=True).removesuffix("\x1a") + "\n"


def _read_ahead(
    stream: io.BufferedIOBase, file: io.BufferedReader
) -> Generator[tuple[bytes, int], None, None]:
    """Chunks, with how far the file had been read. bzip2 takes as long as parsing does."""

    def read() -> tuple[bytes, int]:
        return stream.read1(_CHUNK_BYTES), file.tell()

    if not isinstance(stream, bz2.BZ2File):
        yield from takewhile(itemgetter(0), iter(read, None))
        return
    reader = ThreadPoolExecutor(1, "flow-bzip2")
    try:
        ahead = deque(reader.submit(read) for _ in range(_CHUNKS_AHEAD))
        while (chunk := ahead.popleft().result())[0]:
            ahead.append(reader.submit(read))
            yield chunk
    finally:
        reader.shutdown(cancel_futures=True)


def _unpacked(file: io.BufferedReader, path: Path) -> io.BufferedIOBase:
    head = file.peek(16)
    for magic, kind in _FOREIGN.items():
        if head.startswith(magic):
            raise flow.InputError(f"{path}: this is {kind}\n  give text: plain, gzip or bzip2")
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    return bz2.BZ2File(file) if head.startswith(b"BZh") else file
