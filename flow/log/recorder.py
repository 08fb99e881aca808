"""Turn journal entries into a log, away from the dispatcher's thread."""

import hashlib
import logging
import threading
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import msgspec

from flow.encoding import digest_of, encode
from flow.errors import short_path, summary_of
from flow.log import journal
from flow.log.container import Container
from flow.log.disk import DiskWriter
from flow.log.header import (
    ENDING_RECORD,
    HEADER_RECORD,
    JOURNAL_TOPIC,
    LINES_TOPIC,
    PROFILE,
    Ending,
    Header,
)

logger = logging.getLogger("flow")

_FLUSH_SECONDS = 0.3
_BACKLOG_ENTRIES = 8192
_BACKLOG_BYTES = 16 * 2**20
_SMALLEST_CHUNK, _LARGEST_CHUNK = 2**10, 2**19

_JOURNAL_SCHEMA = b'{"type":"object","properties":{"entries":{"type":"array"}}}'
_LINE_SCHEMA = (
    b'{"type":"object","properties":{"stamp":{"type":"number"},"node":{"type":"string"},'
    b'"level":{"type":"string"},"text":{"type":"string"}}}'
)


class Recorder:
    """`append` takes entries as `journal` defines them, with these differences.

    One with a message has the message, or its payload, as a last item. `READ` has the file's
    bytes in place of an attachment's number.
    """

    def __init__(self, path: Path, header: Header, schemas: Mapping[int, bytes]) -> None:
        """`schemas` has an item for each output that this log holds. Raises OSError."""
        self.path = path
        self.complete = True
        self.backlog_bytes = 0
        self._entries: deque[journal.Entry] = deque()
        self.append = self._entries.append
        self._time = header.start
        self._attachments: dict[bytes, int] = {}
        self._ending: Ending | None = None
        self._wanted, self._caught_up = threading.Event(), threading.Event()

        self._disk = DiskWriter(path, self.give_up, patient=header.fast)
        self._file = Container(self._disk.write, PROFILE, f"flow {header.flow}", header.fast)
        self._journal_channel = self._file.add_channel(JOURNAL_TOPIC, "Journal", _JOURNAL_SCHEMA)
        self._line_channel = self._file.add_channel(LINES_TOPIC, "Line", _LINE_SCHEMA)
        self._outputs = {}
        for number, schema in schemas.items():
            output = header.outputs[number]
            channel = self._file.add_channel(output.name, output.type, schema)
            self._outputs[number] = (channel, digest_of if output.digest else encode)
        self._file.add_metadata(HEADER_RECORD, msgspec.json.encode(header).decode())
        self._start = self._file.offset
        self._thread = threading.Thread(target=self._work, name="flow-recorder", daemon=True)
        self._thread.start()

    def keep_up(self) -> None:
        """Wait for the encoder, if a graph that never idles has left it far behind."""
        if len(self._entries) > _BACKLOG_ENTRIES or self.backlog_bytes > _BACKLOG_BYTES:
            self._caught_up.clear()
            self._wanted.set()
            self._caught_up.wait(1.0)

    def close(self, ending: Ending) -> None:
        self._ending = self._ending or ending
        self._wanted.set()
        self._thread.join()

    def give_up(self, cause: str) -> None:
        if self.complete:
            self.complete = False
            logger.warning("recording to %s has stopped: %s", short_path(self.path), cause)

    def _work(self) -> None:
        ending = None
        while ending is None:
            self._wanted.wait(_FLUSH_SECONDS)
            self._wanted.clear()
            ending, self.backlog_bytes = self._ending, 0
            try:
                if self.complete:
                    self._encode(len(self._entries))
            except Exception as error:  # the robot matters more than its log
                self.give_up(summary_of(error))
            if not self.complete:
                self._entries.clear()
            self._caught_up.set()
        if self.complete:
            self._file.add_metadata(ENDING_RECORD, msgspec.json.encode(ending).decode())
            self._file.finish()
        self._disk.close()

    def _encode(self, count: int) -> None:
        take, outputs, with_message = self._entries.popleft, self._outputs, journal.WITH_MESSAGE
        while count:
            # A cut loses its whole chunk, so chunks stay small beside what is already written.
            written = self._file.offset - self._start
            room = min(max(written // 4, _SMALLEST_CHUNK), _LARGEST_CHUNK)
            entries: list[journal.Entry] = []
            messages: list[tuple[int, int, float, bytes]] = []
            while count and room > 0:
                entry = take()
                count -= 1
                room -= 24
                kind = entry[0]
                if kind in with_message:
                    _, time, output, sequence, message = entry
                    channel, serialise = outputs[output]
                    payload = message if type(message) is bytes else serialise(message)
                    messages.append((channel, sequence, time, payload))
                    room -= len(payload)
                    entry = entry[:4]
                elif kind != journal.DELIVER:
                    if kind == journal.LINE:
                        messages.append(
                            (self._line_channel, 0, entry[1]["stamp"], encode(entry[1]))
                        )
                        continue
                    if kind == journal.KEEP:
                        self._attach(entry[1], entry[2])
                        continue
                    if kind == journal.READ:
                        entry = (kind, entry[1], self._attach(entry[1], entry[2]))
                entries.append(entry)
            timed = (entry[1] for entry in reversed(entries) if entry[0] not in journal.EFFECTS)
            self._time = next(timed, self._time)
            messages.append((self._journal_channel, 0, self._time, encode({"entries": entries})))
            self._file.add_chunk(messages)

    def _attach(self, path: str, content: bytes) -> int:
        key = hashlib.sha256(content).digest()
        if key not in self._attachments:
            self._attachments[key] = len(self._attachments)
            self._file.add_attachment(path, content)
        return self._attachments[key]
