"""Keep a folder of runs under a size, by deleting the oldest. Nothing else ever deletes a run."""

import contextlib
import fcntl
import logging
import shutil
from collections.abc import Iterable
from pathlib import Path

import trio

from flow.errors import InputError, short_path
from flow.log.reader import LogFile
from flow.log.recorder import Recorder

logger = logging.getLogger("flow")

_CHECK_EVERY = 5.0


async def keep_quota(current: Path, quota: int, recorders: Iterable[Recorder]) -> None:
    while True:
        # Files come and go while they are counted, so a count that fails is tried again.
        with contextlib.suppress(OSError):
            if not await trio.to_thread.run_sync(make_room, current, quota):
                break
        await trio.sleep(_CHECK_EVERY)
    for recorder in recorders:
        recorder.give_up("this run alone has filled the quota")


def make_room(current: Path, quota: int) -> bool:
    """Delete runs beside `current`. Says whether it is itself still within the quota."""
    others = [
        f for f in current.parent.iterdir() if f != current and not f.is_symlink() and _is_run(f)
    ]
    sizes = {folder: _size(folder) for folder in sorted(others, key=lambda f: f.stat().st_mtime)}
    own = _size(current)
    for folder in list(sizes):
        if own + sum(sizes.values()) > quota and not _is_in_use(folder):
            logger.info("deleting %s, to stay within the quota", short_path(folder))
            shutil.rmtree(folder, ignore_errors=True)
            del sizes[folder]
    return own <= quota


def _is_run(folder: Path) -> bool:
    """By the first bytes of its logs, so that a folder of ROS bags is never taken for one."""
    logs = list(folder.glob("*.mcap")) if folder.is_dir() else []
    with contextlib.suppress(OSError, InputError):
        return bool(logs) and all(map(LogFile.was_made_by_flow, logs))
    return False


def _size(folder: Path) -> int:
    return sum(file.lstat().st_size for file in folder.rglob("*") if file.is_file())


def _is_in_use(folder: Path) -> bool:
    try:
        for log in folder.glob("*.mcap"):
            with log.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return True
    return False
