"""One output of another host, as it arrives."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flow import limits
from flow.log import journal
from flow.message import Message
from flow.net.frames import Piece
from flow.net.outbound import OVERHEAD
from flow.net.payloads import Unpacker
from flow.runtime.wires import Outlet

if TYPE_CHECKING:
    from flow.runtime.run import Run

_ACKNOWLEDGE_BYTES = 32 * 2**10
_CROWDED = 64  # places left in a queue


class Inbound:
    def __init__(
        self, run: "Run", outlet: Outlet, stream: int, acknowledge: Callable[["Inbound"], None]
    ) -> None:
        self.outlet = outlet
        self.stream = stream
        self.received = self.acknowledged = 0
        self.stale = 0
        self.marks: set[bool] = set()
        """The `final` of each `Mark` that has come."""
        self.unpacker = Unpacker(outlet.wires[0].inlet.message_type)
        assert run.network is not None
        self._reception = run.network.reception
        self._clock = run.clock
        self._recorder = outlet.wires[0].node.recorder
        self._acknowledge = acknowledge
        self._bytes = 0
        self._piece: Piece | None = None
        self._parts: list[Any] = []
        self._slices: list[Any] = []
        self._filled = 0
        # Holding back the acknowledgement is what pauses the sender.
        outlet.relieved = lambda: acknowledge(self)

    def take(self, sequence: int, message: Message, size: int) -> None:
        if sequence <= self.received:
            return
        outlet = self.outlet
        self.received = sequence
        if recorder := self._recorder:
            recorder.append((journal.RECEIVE, self._clock.now(), outlet.number, sequence, message))
            recorder.backlog_bytes += size
        for tap in outlet.taps:
            tap(sequence, message)
        for wire in outlet.wires:
            if sequence > self.stale or wire.spec.keep == "all":
                wire.push((sequence, message))
                if _CROWDED < wire.room < len(wire.queue) + _CROWDED:
                    self._reception.is_crowded = True
            else:
                wire.dropped += 1
        self._bytes += size + OVERHEAD
        if self._bytes >= _ACKNOWLEDGE_BYTES:
            self._bytes = 0
            self._acknowledge(self)

    def forget_pieces(self) -> None:
        self._piece, self._parts, self._slices, self._filled = None, [], [], 0

    def take_piece(self, piece: Piece, slices: list[Any]) -> None:
        """Raises ValueError, or one of msgspec's errors, if the pieces do not make a message."""
        if self._piece is None or self._piece != piece:
            self.forget_pieces()
            if not piece.sizes or sum(piece.sizes) > 2 * limits.MESSAGE_BYTES:
                raise ValueError("a message is larger than the limit")
            self._piece = piece
        for part in slices:
            self._slices.append(part)
            self._filled += len(part)
            if len(self._parts) == len(piece.sizes) or self._filled > piece.sizes[len(self._parts)]:
                self.forget_pieces()
                raise ValueError("a message is longer than it said")
            if self._filled == piece.sizes[len(self._parts)]:
                whole = self._slices[0] if len(self._slices) == 1 else b"".join(self._slices)
                self._parts.append(whole)
                self._slices, self._filled = [], 0
        if len(self._parts) == len(piece.sizes):
            parts = self._parts
            self.forget_pieces()
            self.take(piece.sequence, self.unpacker.unpack_parts(parts), sum(piece.sizes))
            self._acknowledge(self)
