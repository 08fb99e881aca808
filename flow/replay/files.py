"""Serve a replayed node the files that it read in the run."""

from collections.abc import Callable

from flow.log import journal
from flow.log.reader import LogFile


class RecordedFiles:
    def __init__(self) -> None:
        self.prefers_disk = False
        self.read_from_disk: list[str] = []
        self._expected: list[tuple[LogFile, journal.Entry]] = []
        self._latest: dict[str, tuple[LogFile, journal.Entry]] = {}

    def expect(self, log: LogFile, effects: list[journal.Entry]) -> None:
        """Before each recorded call, since a file may have changed during the run."""
        self._expected = [(log, e) for e in effects if e[0] in (journal.READ, journal.UNREADABLE)]

    def fetch(self, path: str, from_disk: Callable[[str], bytes]) -> bytes:
        if read := next(((log, entry) for log, entry in self._expected if entry[1] == path), None):
            self._expected.remove(read)
            self._latest[path] = read
        if path not in self._latest or self.prefers_disk:
            try:
                content = from_disk(path)
            except OSError:
                if path not in self._latest:
                    raise
            else:
                self.read_from_disk.append(path)
                return content
        log, entry = self._latest[path]
        if entry[0] == journal.UNREADABLE:
            raise OSError(entry[2], entry[3], path)
        return log.attachment(entry[2])
