"""A motor board that speaks the text protocol of ros_arduino_bridge.

A command is a letter, its numbers and a carriage return, and each is answered with a line.
"""

import re
from typing import Annotated

import flow
from flow_components.drivers.bases.base_decoder import BaseDecoder
from flow_components.drivers.bases.counters import Counts
from flow_components.drivers.bases.serial_motors import SerialMotors
from flow_components.drivers.bases.watchdog import Pair
from flow_components.drivers.serial.framing import Tally

_FULL_PWM = 255
_LARGEST_NUMBER = 2**15 - 1  # an Arduino's int
_LONGEST_LINE = 32
_COUNTS = re.compile(rb"(-?\d{1,10}) (-?\d{1,10})\r?")


class BridgeParser:
    """Finds the answers to `e`. The protocol has no checksum, so a wrong digit gets through."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._rest = b""
        self.refusals = 0
        """How often the board has answered that it does not know a command."""

    def feed(self, data: bytes) -> list[Counts]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]  # still too long to pass for an answer
        self._tally.skip(len(rest) - len(self._rest))
        readings = []
        for line in lines:
            if match := _COUNTS.fullmatch(line):
                readings.append((int(match[1]), int(match[2])))
            elif line.rstrip(b"\r") == b"Invalid Command":
                self.refusals += 1
            elif line.rstrip(b"\r") != b"OK":
                self._tally.skip(len(line) + 1)
                continue
            self._tally.accept()
        return readings


class ArduinoBridgeDecoder(BaseDecoder):
    """Turns a motor board's answers into counts. The part `ArduinoBridge` joins it to a port."""

    _DEVICE = "motor board"
    _BAUD_RATES = "57600, unless the firmware was built with another"
    _MODULUS = 2**32

    def _begin(self) -> None:
        self._parser = BridgeParser(self._tally)

    def _decode(self, data: bytes, since: float, until: float) -> None:
        refusals = self._parser.refusals
        if readings := self._parser.feed(data):
            self._send_counts(readings[-1], until)
        if refusals < 3 <= self._parser.refusals:  # noise as the port opens causes one or two
            self.log.warning(
                "the motor board refuses commands: its firmware may lack `o`, for raw PWM\n"
                "  flash Flow's firmware, or set prefer: wheel_speeds and counts_per_metre"
            )


class ArduinoBridgeMotors(SerialMotors):
    """Drives a motor board, and polls its encoders. The part `ArduinoBridge` adds the decoder."""

    _POLL = b"e\r"

    counts_per_metre: Annotated[float, flow.Bounds(ge=1, le=1e9)] | None = None
    """Encoder counts for a metre of travel. Only `wheel_speeds` needs it."""
    loop_rate: Annotated[float, flow.Bounds(ge=1, le=1000)] = 30.0
    """Steps a second of the board's own speed loops, which take counts for each step."""
    max_speed: Annotated[float, flow.Bounds(gt=0, le=100)] = 2.0
    """Metres a second, beyond which `wheel_speeds` are out of range."""

    @flow.on_check
    def check_scale(self) -> None:
        if self._obeys_speeds() and self.counts_per_metre is None:
            raise flow.InputError(
                "wheel_speeds needs counts_per_metre\n"
                "  set it to counts_per_turn / (2 π wheel_radius), or use efforts"
            )

    def start(self) -> None:
        self._letter, self._scale = b"o", float(_FULL_PWM)
        if self._obeys_speeds() and self.counts_per_metre is not None:
            self._letter, self._scale = b"m", self.counts_per_metre / self.loop_rate
        super().start()

    def _top_speed(self) -> float | None:
        return min(self.max_speed, _LARGEST_NUMBER / self._scale) if self._letter == b"m" else None

    def _encode(self, values: Pair) -> bytes:
        left, right = round(values[0] * self._scale), round(values[1] * self._scale)
        return b"%b %d %d\r" % (self._letter, left, right)
