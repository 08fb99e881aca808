"""Messages on their way to a replayed node."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import msgspec

from flow.encoding import decode
from flow.errors import InputError
from flow.graph.model import WireSpec
from flow.log.header import WireInfo
from flow.message import Message

if TYPE_CHECKING:
    from flow.replay.node import ReplayNode

# How far back a killed host may have taken messages without acknowledging them.
_RESENT_SECONDS, _RESENT_COUNT = 2.0, 2048


@dataclass(slots=True)
class Parcel:
    sequence: int | None
    """The recorded message whose place it takes. With none, it is delivered as soon as may be."""
    content: Message | bytes
    is_doubtful: bool = False
    number: int = 0  # in the replay's own log


class ReplayQueue:
    def __init__(
        self, spec: WireSpec, node: "ReplayNode", kind: type[Message], before: WireInfo | None
    ) -> None:
        self.spec = spec
        self.node = node
        self.parcels: deque[Parcel] = deque()
        self._kind = kind
        self._is_new = before is None
        self._was = before
        self._room = {"latest": 1, "all": None}.get(str(spec.keep), spec.keep)
        self._last: Parcel | None = None
        self._passed = 0
        resent = _RESENT_COUNT if before and before.keep == "all" else 0
        self._recent: deque[tuple[float, Parcel]] = deque(maxlen=resent)

    def add(self, parcel: Parcel) -> bool:
        """Says whether it is one that the journal will not ask for."""
        self.parcels.append(parcel)
        # The journal knows only what the recorded policy dropped.
        if self._was and self._was.keep != self.spec.keep and isinstance(self._room, int):
            while len(self.parcels) > self._room:
                self.parcels.popleft()
        return self._is_new or parcel.sequence is None

    def restore(self, sequence: int, fallback: Parcel | None) -> Parcel | None:
        """Put one that the journal has taken already back in its place, and return it."""
        if sequence > self._passed:
            return None
        taken = (self._last, *(parcel for _, parcel in self._recent))
        if parcel := next((one for one in taken if one and one.sequence == sequence), fallback):
            place = sum(0 < (other.sequence or 0) < sequence for other in self.parcels)
            self.parcels.insert(place, parcel)
        return parcel

    def unjournalled(self) -> Iterator[Parcel]:
        while self.parcels and (self._is_new or self.parcels[0].sequence is None):
            yield self.parcels.popleft()

    def before(self, sequence: int) -> Iterator[Parcel]:
        """Take those ahead of a recorded message. Those that were dropped then are dropped now."""
        while self.parcels and (self.parcels[0].sequence or 0) < sequence:
            parcel = self.parcels.popleft()
            if parcel.sequence is None or (self._was and self._was.keep != self.spec.keep):
                yield parcel
            else:
                self._last = parcel

    def take(self, sequence: int, now: float) -> Parcel | None:
        self._passed = max(self._passed, sequence)
        if self.parcels and self.parcels[0].sequence == sequence:
            self._last = self.parcels.popleft()
            self._recent.append((now, self._last))
            while self._recent and self._recent[0][0] < now - _RESENT_SECONDS:
                self._recent.popleft()
        # A latched message is delivered again after a restart.
        return self._last if self._last and self._last.sequence == sequence else None

    def open(self, parcel: Parcel) -> Message:
        if not isinstance(parcel.content, bytes):
            return parcel.content
        try:
            return decode(parcel.content, self._kind)
        except msgspec.DecodeError as error:
            raise InputError(
                f"{self.spec.source} in the log no longer fits {self._kind.__name__}: {error}\n"
                "  a field that is added needs a default, and one that exists must keep its type"
            ) from None

    def is_too_old(self, message: Message, now: float) -> bool:
        return self.spec.max_age is not None and not now - message.stamp <= self.spec.max_age
