"""Keep score between what was recorded and what is sent again."""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec

from flow.encoding import decode_fields, digest_of, encode, schema_of
from flow.graph.model import PortName
from flow.log.recording import Recording
from flow.message import Message
from flow.replay.fields import mismatches, without_indices
from flow.replay.ignored import Ignored
from flow.replay.report import Difference, PortCounts

_UNMATCHED_HELD = 1000  # for each port and side, waiting for a message with the same stamp


class _Unmatched(NamedTuple):
    order: int
    time: float
    item: Any


class _Stamped(msgspec.Struct):
    stamp: float


class Comparison:
    """Messages are matched by the call that sent them, and failing that by their stamps.

    So one message too many is counted once, and does not shift all that follow it.
    """

    def __init__(
        self, recording: Recording, tolerance: float | None, foreign: bool, ignored: Ignored
    ) -> None:
        self.ports: dict[str, PortCounts] = {}
        self.endings: list[Difference] = []
        self.doubted: set[str] = set()
        """Nodes that were given a message which could not be verified."""
        self._recording = recording
        self._tolerance = tolerance
        self._foreign = foreign
        self.call = 0
        """The number of the call that is being scored."""
        self._ignored = ignored
        self._first: tuple[int, Difference] | None = None
        self._unmatched: dict[tuple[str, bool], dict[float, deque[_Unmatched]]] = {}

    def _counts(self, port: str) -> PortCounts:
        if port not in self.ports:
            self.ports[port] = PortCounts()
        return self.ports[port]

    def _found(
        self, order: int, time: float, port: str, field: str, recorded: object, replayed: object
    ) -> Difference:
        name = PortName.parse(port)
        seconds = time - self._recording.start
        difference = Difference(seconds, name.node, name.port, field, recorded, replayed, order)
        if self._first is None or order < self._first[0]:
            self._first = (order, difference)
        return difference

    def call_ended(self, time: float, node: str, recorded: str, replayed: str) -> None:
        self.endings.append(self._found(self.call, time, f"{node}.", "", recorded, replayed))

    def sent(self, time: float, port: str, old: list[bytes], new: list[Message]) -> list[bool]:
        """What one call sent on one port. Says for each new message whether it is the old one."""
        if self._ignored.covers(port):
            return [False] * len(new)
        self._counts(port).recorded += len(old)
        if len(old) == len(new):
            return [self._pair(self.call, time, port, *pair) for pair in zip(old, new, strict=True)]
        for payload in old:
            stamp = msgspec.msgpack.decode(payload, type=_Stamped).stamp
            self._hold(port, True, stamp, _Unmatched(self.call, time, payload))
        for message in new:
            self._hold(port, False, message.stamp, _Unmatched(self.call, time, message))
        return [False] * len(new)

    def _pair(self, order: int, time: float, port: str, old: bytes, new: Message) -> bool:
        is_digest = self._recording.outputs[port].digest
        if (digest_of(new) if is_digest else encode(new)) == old:
            return True
        counts = self.ports[port]
        recorded = decode_fields(old)
        if is_digest:
            hashes = recorded.pop("$sha256"), decode_fields(digest_of(new))["$sha256"]
        unequal = list(mismatches(recorded, new, self._tolerance))
        found = [m for m in unequal if not self._ignored.covers(f"{port}.{m.field}")]
        far = [mismatch[:3] for mismatch in found if not mismatch.is_close]
        if is_digest and not far:
            if self._tolerance is not None or self._has_gained_fields(port, new):
                counts.unverified += 1
                return False
            far = [("(digest)", hashes[0][:16], hashes[1][:16])]
        if not far:
            counts.close += bool(found)
            return not unequal
        if self._foreign and PortName.parse(port).node in self.doubted:
            counts.unverified += 1
            return False
        counts.differing += 1
        for name in dict.fromkeys(without_indices(mismatch[0]) for mismatch in far):
            counts.fields[name] = counts.fields.get(name, 0) + 1
        self._found(order, time, port, *far[0])
        return False

    def _has_gained_fields(self, port: str, message: Message) -> bool:
        schema = self._recording.logs_with(port)[0].schemas[port]
        return _field_names(schema) != _field_names(schema_of(type(message)))

    def _hold(self, port: str, is_old: bool, stamp: float, one: _Unmatched) -> None:
        others = self._unmatched.get((port, not is_old), {})
        if stamp in others:
            other = others[stamp].popleft()
            if not others[stamp]:
                del others[stamp]
            old, new = (one, other) if is_old else (other, one)
            self._pair(other.order, other.time, port, old.item, new.item)
            return
        held = self._unmatched.setdefault((port, is_old), {})
        held.setdefault(stamp, deque()).append(one)
        if len(held[stamp]) > _UNMATCHED_HELD:
            self._give_up(port, is_old, held[stamp].popleft())
        if len(held) > _UNMATCHED_HELD:
            for oldest in held.pop(next(iter(held))):
                self._give_up(port, is_old, oldest)

    def _give_up(self, port: str, is_old: bool, one: _Unmatched) -> None:
        counts = self.ports[port]
        counts.missing += is_old
        counts.extra += not is_old
        if self._first is None or one.order < self._first[0]:
            fields = decode_fields(one.item if is_old else encode(one.item))
            sides = (fields, "no message") if is_old else ("no message", fields)
            self._found(one.order, one.time, port, "", *sides)

    @property
    def has_found_any(self) -> bool:
        return self._first is not None

    def conclude(self) -> Difference | None:
        """The first difference."""
        for (port, is_old), held in self._unmatched.items():
            for one in (one for group in held.values() for one in group):
                self._give_up(port, is_old, one)
        self._unmatched.clear()
        return self._first[1] if self._first else None


def _field_names(schema: bytes) -> Mapping[str, list[str]]:
    definitions = msgspec.json.decode(schema)["$defs"]
    return {name: list(kind.get("properties", ())) for name, kind in definitions.items()}
