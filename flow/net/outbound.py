"""One output on its way to one other host."""

import itertools
from collections import deque
from typing import TYPE_CHECKING, Any

import msgspec

from flow import limits
from flow.message import Message
from flow.net.frames import Data, Mark, Resume
from flow.net.payloads import LARGE, Packer
from flow.ports import Keep
from flow.runtime.wires import PAUSE_AT, RESUME_AT, Outlet

if TYPE_CHECKING:
    from flow.net.session import Session

# What may be sent and not yet acknowledged. The rest waits here, where its policy applies.
_QUICK_WINDOW = 256 * 2**10
_BULK_WINDOW = 4 * 2**20
_PAUSE_BYTES = 8 * 2**20
OVERHEAD = 128  # bytes that a message costs beyond its payload

# A sequence number, a size, the payload, the arrays that travel beside it, and its place in line
_Packed = tuple[int, int, bytes, list[memoryview] | None, int]
_places = itertools.count()


class Outbound:
    def __init__(self, outlet: Outlet, stream: int, keep: Keep | None, latch: bool) -> None:
        self.outlet = outlet
        self.stream = stream
        self.keep = keep
        """None until the receiver has said. Until then all is held, in case it is wanted."""
        self.session: Session | None = None
        """Set while the receiver is ready."""
        self.siblings = [self]
        """The same node's outputs to the same host."""
        self.is_starting = True
        self.dropped = self.bytes_sent = 0
        self.waiting: deque[_Packed] = deque()
        self.unacknowledged: deque[_Packed] = deque()
        self._latch = latch
        self._packer = Packer()
        self._waiting_bytes = self._flying_bytes = 0
        self._lost = 0
        self._is_on_bulk_lane = self._has_asked = False
        self._marks: dict[bool, int] = {}  # by whether it is final: what must have arrived first
        self._marks_sent: set[bool] = set()
        outlet.taps.append(self.offer)

    @property
    def _may_drop(self) -> bool:
        return self.keep not in ("all", None)

    def _pack(self, sequence: int, message: Message) -> _Packed:
        packer = self._packer
        payload = packer.pack(message)
        if not packer.arrays:
            return sequence, len(payload) + OVERHEAD, payload, None, next(_places)
        arrays, packer.arrays = packer.arrays, []
        size = len(payload) + OVERHEAD + sum(map(len, arrays))
        return sequence, size, payload, arrays, next(_places)

    def offer(self, sequence: int, message: Message) -> None:
        session = self.session
        if session is None and self._may_drop and not self.is_starting:
            self.dropped += 1
            return
        packed = self._pack(sequence, message)
        if session and not self.waiting and self._transmit(session, packed):
            return
        self.waiting.append(packed)
        self._waiting_bytes += packed[1]
        self._apply_policy()

    def _transmit(self, session: "Session", packed: _Packed) -> bool:
        sequence, size, payload, arrays, place = packed
        if self.keep == "all" and len(self.siblings) > 1 and self._is_behind_a_sibling(place):
            return False
        is_large = size >= LARGE
        if not self.unacknowledged:
            self._is_on_bulk_lane = is_large
        elif self._is_on_bulk_lane:
            # Only `keep: all` fills the lane: for the others, a newer message is better.
            if len(self.unacknowledged) > 1 and self._flying_bytes >= self._bulk_window:
                return False
        elif is_large or self._flying_bytes >= _QUICK_WINDOW:
            # The lane changes only when it is empty, so that messages stay in order.
            if not self._has_asked:
                self._has_asked = True
                session.ping()
            return False
        self.unacknowledged.append(packed)
        self._flying_bytes += size
        self.bytes_sent += size - OVERHEAD
        if self._is_on_bulk_lane:
            session.put_large(self.stream, sequence, [payload, *(arrays or ())])
        else:
            session.put(Data(self.stream, sequence, msgspec.Raw(payload)), size)
        return True

    def _is_behind_a_sibling(self, place: int) -> bool:
        """A backlog of scans and odometry must arrive interleaved, as it was sent."""
        return any(
            other.waiting[0][4] < place and other.waiting[0][1] < LARGE
            for other in self.siblings
            if other.waiting and not other._may_drop
        )

    @property
    def _bulk_window(self) -> int:
        return _BULK_WINDOW if self.keep == "all" else _QUICK_WINDOW

    def _apply_policy(self) -> None:
        if self._may_drop:
            room = 1 if self.keep == "latest" else int(self.keep or 0)
            while len(self.waiting) > room:
                self._waiting_bytes -= self.waiting.popleft()[1]
                self.dropped += 1
        elif self.session:
            if len(self.waiting) >= PAUSE_AT or self._waiting_bytes >= _PAUSE_BYTES:
                if self not in self.outlet.full:
                    self.outlet.mark_full(self)
            elif len(self.waiting) <= RESUME_AT:
                self.outlet.mark_free(self)
            if len(self.waiting) > limits.QUEUE_LENGTH:  # a driver that never awaits ready()
                self._overflow()
                self.session.put(Resume(self.stream, 0, self._lost))
        elif self._lost or (self._waiting_bytes > limits.OUTAGE_BYTES and len(self.waiting) > 1):
            self._overflow()

    def _overflow(self) -> None:
        self._lost += len(self.waiting)
        self._drop_waiting()

    def _drop_waiting(self) -> None:
        self.dropped += len(self.waiting)
        self.waiting.clear()
        self._waiting_bytes = 0

    def acknowledge(self, sequence: int) -> None:
        flying = self.unacknowledged
        while flying and flying[0][0] <= sequence:
            self._flying_bytes -= flying.popleft()[1]
        self._has_asked = False
        self._send_waiting()

    def _send_waiting(self) -> None:
        while sum(sibling._send_some() for sibling in self.siblings):
            pass
        for sibling in self.siblings:
            sibling._after_sending()

    def _send_some(self) -> bool:
        count = len(self.waiting)
        while self.session and self.waiting and self._transmit(self.session, self.waiting[0]):
            self._waiting_bytes -= self.waiting.popleft()[1]
        return len(self.waiting) < count

    def _after_sending(self) -> None:
        session, waiting = self.session, self.waiting
        if session is None:
            return
        if self.outlet.full or waiting:
            self._apply_policy()
        for final, sequence in self._marks.items():
            oldest = self.unacknowledged or waiting
            if final not in self._marks_sent and not (oldest and oldest[0][0] <= sequence):
                self._marks_sent.add(final)
                session.put(Mark(self.stream, final))

    def mark(self, final: bool) -> None:
        self._marks.setdefault(final, self.outlet.sequence)
        self._send_waiting()

    # Outages

    def begin(self) -> None:
        """This host's nodes have started. What they sent in start() has waited long enough."""
        self.is_starting = False
        if self.session is None and self._may_drop:
            self._drop_waiting()

    def suspend(self) -> None:
        self.session = None
        self._marks_sent.clear()
        self.waiting.extendleft(reversed(self.unacknowledged))
        self._waiting_bytes += self._flying_bytes
        self.unacknowledged.clear()
        self._flying_bytes, self._has_asked = 0, False
        if self._may_drop:
            self._drop_waiting()
        self.outlet.mark_free(self)

    def resume(self, session: "Session", keep: Keep, received: int) -> None:
        self.keep = keep
        if keep != "all":
            self._lost = 0
            if not self.is_starting:
                self._drop_waiting()
        while self.waiting and self.waiting[0][0] <= received:
            self._waiting_bytes -= self.waiting.popleft()[1]
        stale = 0 if self.is_starting else self.outlet.sequence
        last: Any = self.outlet.last
        if self._latch and last:
            stale = min(stale, last[0] - 1)
            if last[0] > received and not self.waiting:
                self.waiting.append(self._pack(*last))
                self._waiting_bytes += self.waiting[-1][1]
        self.session = session
        session.put(Resume(self.stream, stale, self._lost))
        self._lost = 0
        self._send_waiting()

    @property
    def owed(self) -> int:
        """How many messages should still reach the receiver."""
        if self.session is None and self._may_drop:
            return 0
        return len(self.waiting) + len(self.unacknowledged)
