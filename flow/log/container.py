"""Lay out an MCAP file, as a stream of bytes that is valid up to any whole record.

The `mcap` package writes every record but the messages. Its `Writer` spends 7 µs on each of
those, ten times the cost of a hop, so they are packed here.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Callable

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

MAGIC = b"\x89MCAP0\r\n"
MESSAGE_HEAD = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, and two times
MESSAGE_FIELDS = MESSAGE_HEAD.size - 9
_MESSAGE = int(Opcode.MESSAGE)
_BULKY = 600_000  # bytes: a larger chunk holds an image or a map, which gains little


def _serialise(record: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


class Container:
    def __init__(
        self, write: Callable[[bytes], None], profile: str, library: str, is_patient: bool
    ) -> None:
        self._write = write
        self.offset = 0
        self._quick = zstandard.ZstdCompressor(level=1)
        # A tenth smaller, in five times as long: for a run that does not have to keep time.
        self._thorough = zstandard.ZstdCompressor(level=8) if is_patient else self._quick
        self._summary: dict[Opcode, bytearray] = {}
        self._counts: Counter[Opcode] = Counter()
        self._schema_ids: dict[tuple[str, bytes], int] = {}
        self._messages: Counter[int] = Counter()
        self._span: tuple[int, int] | None = None
        self._emit(MAGIC + _serialise(records.Header(profile, library)))

    def _emit(self, data: bytes) -> None:
        self.offset += len(data)
        self._write(data)

    def _summarise(self, opcode: Opcode, record: records.McapRecord) -> bytes:
        data = _serialise(record)
        self._summary.setdefault(opcode, bytearray()).extend(data)
        self._counts[opcode] += 1
        return data

    def add_channel(self, topic: str, type_name: str, schema: bytes) -> int:
        if (type_name, schema) not in self._schema_ids:
            number = self._schema_ids[type_name, schema] = len(self._schema_ids) + 1
            record = records.Schema(id=number, data=schema, encoding="jsonschema", name=type_name)
            self._emit(self._summarise(Opcode.SCHEMA, record))
        channel = records.Channel(
            id=self._counts[Opcode.CHANNEL] + 1,
            topic=topic,
            message_encoding="msgpack",
            metadata={},
            schema_id=self._schema_ids[type_name, schema],
        )
        self._emit(self._summarise(Opcode.CHANNEL, channel))
        return channel.id

    def add_metadata(self, name: str, text: str) -> None:
        data = _serialise(records.Metadata(name=name, metadata={"json": text}))
        index = records.MetadataIndex(offset=self.offset, length=len(data), name=name)
        self._summarise(Opcode.METADATA_INDEX, index)
        self._emit(data)

    def add_attachment(self, name: str, content: bytes) -> None:
        media = "application/octet-stream"
        data = _serialise(records.Attachment(0, 0, name, media, content))
        index = records.AttachmentIndex(self.offset, len(data), 0, 0, len(content), name, media)
        self._summarise(Opcode.ATTACHMENT_INDEX, index)
        self._emit(data)

    def add_chunk(self, messages: list[tuple[int, int, float, bytes]]) -> None:
        """Each message is a channel, a sequence number, a time in seconds, and a payload."""
        parts, times, pack = [], [], MESSAGE_HEAD.pack
        for channel, sequence, seconds, payload in messages:
            time = int(seconds * 1e9) if 0 < seconds < 1.8e10 else 0
            length = MESSAGE_FIELDS + len(payload)
            parts.append(pack(_MESSAGE, length, channel, sequence & 0xFFFFFFFF, time, time))
            parts.append(payload)
            times.append(time)
        self._messages.update([message[0] for message in messages])
        first, last = min(times), max(times)
        self._span = (
            (min(first, self._span[0]), max(last, self._span[1])) if self._span else (first, last)
        )

        content = b"".join(parts)
        packed = (self._thorough if len(content) < _BULKY else self._quick).compress(content)
        data = _serialise(
            records.Chunk(
                compression="zstd",
                data=packed,
                message_start_time=first,
                message_end_time=last,
                uncompressed_crc=zlib.crc32(content),
                uncompressed_size=len(content),
            )
        )
        index = records.ChunkIndex(
            chunk_length=len(data),
            chunk_start_offset=self.offset,
            compression="zstd",
            compressed_size=len(packed),
            message_start_time=first,
            message_end_time=last,
            message_index_length=0,
            message_index_offsets={},
            uncompressed_size=len(content),
        )
        self._summarise(Opcode.CHUNK_INDEX, index)
        self._emit(data)

    def finish(self) -> None:
        self._emit(_serialise(records.DataEnd(0)))
        first, last = self._span or (0, 0)
        statistics = records.Statistics(
            attachment_count=self._counts[Opcode.ATTACHMENT_INDEX],
            channel_count=self._counts[Opcode.CHANNEL],
            channel_message_counts=self._messages,
            chunk_count=self._counts[Opcode.CHUNK_INDEX],
            message_count=self._messages.total(),
            message_start_time=first,
            message_end_time=last,
            metadata_count=self._counts[Opcode.METADATA_INDEX],
            schema_count=self._counts[Opcode.SCHEMA],
        )
        self._summarise(Opcode.STATISTICS, statistics)
        summary_start, offsets = self.offset, b""
        for opcode, group in self._summary.items():
            offsets += _serialise(records.SummaryOffset(opcode, self.offset, len(group)))
            self._emit(bytes(group))
        footer = _serialise(records.Footer(summary_start, self.offset, 0))
        self._emit(offsets + footer + MAGIC)
