"""The folder of a run. No run ever writes into another's."""

import contextlib
import itertools
import os
import re
import time
from pathlib import Path

from flow.errors import InputError, short_path
from flow.log.reader import LogFile


class RunFolder:
    def __init__(self, chosen: Path | None, name: str) -> None:
        """With none `chosen`, it is a new one under `runs/`, made when it is first needed."""
        self.path: Path | None = None
        self._chosen = chosen.absolute() if chosen else None
        self._parent = Path("runs").absolute()
        self._name = name
        self._made: list[Path] = []
        self._is_shared = False
        self._subfolder = ""

    def refuse_if_used(self) -> None:
        path = self._chosen
        if path is None or not path.exists():
            return
        if not path.is_dir():
            raise InputError(f"{short_path(path)}: --out takes a folder, not a file")
        if any(path.iterdir()):
            holds = "a run" if any(path.glob("*.mcap")) else "files"
            raise InputError(
                f"{short_path(path)}: this folder holds {holds}, and Flow never overwrites\n"
                "  give --out a new folder"
            )

    def join(self, run: str, name: str, subfolder: str) -> None:
        """On one machine, the hosts of a run may share the folder that the first one made."""
        self._subfolder = subfolder
        folder = self._chosen or self._parent / (name if re.fullmatch(r"\w[\w .-]*", name) else "")
        logs = [LogFile(log) for log in folder.glob("*.mcap")]
        if logs and all(log.is_blank or log.header.run == run for log in logs):
            self._chosen, self._is_shared = folder, True
        elif folder != self._parent and not folder.exists():
            self._chosen = folder
        else:
            self.refuse_if_used()

    def for_nodes(self) -> Path:
        folder = self.make() / self._subfolder
        folder.mkdir(exist_ok=True)
        return folder

    def make(self) -> Path:
        if self.path is None:
            try:
                self.path = self._make(self._chosen, True) if self._chosen else self._make_new()
            except OSError as error:
                where = short_path(self._chosen or self._parent)
                raise InputError(f"{where}: the folder cannot be made: {error.strerror}") from None
        return self.path

    def _make(self, path: Path, exist_ok: bool) -> Path:
        missing = [folder for folder in (path, *path.parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=exist_ok)
        self._made = missing
        return path

    def _make_new(self) -> Path:
        stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{self._name}"
        self._parent.mkdir(parents=True, exist_ok=True)
        while True:
            with contextlib.suppress(FileExistsError):
                return self._make(next_free(self._parent / stem), False)

    def take_back(self, logs: list[Path]) -> None:
        """Leave nothing of a refused run, so that the corrected command can use the same folder."""
        for log in logs:
            log.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for file in self.path.iterdir() if self.path and logs and not self._is_shared else ():
                if file.is_file() and file.suffix != ".mcap":
                    file.unlink()
            for folder in self._made:
                folder.rmdir()


def next_free(folder: Path) -> Path:
    """`folder`, or else `folder-2`, `folder-3`..."""
    numbered = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([folder], numbered) if not os.path.lexists(path))
