"""iRobot's Create 2 and the Roomba 500 and 600, through the Open Interface."""

import re
import struct
from math import inf
from typing import Annotated, NamedTuple

import flow
from flow_components.drivers.bases.base_decoder import BaseDecoder, CountRate
from flow_components.drivers.bases.counters import Counts
from flow_components.drivers.bases.serial_motors import Command, SerialMotors
from flow_components.drivers.bases.watchdog import REST, Pair
from flow_components.drivers.serial.framing import Tally
from flow_components.messages import Bumper

_START, _SAFE, _DRIVE_DIRECT, _DRIVE_PWM, _STREAM, _PAUSE, _STOP = 128, 131, 145, 146, 148, 150, 173
_FULL_PWM = 255
_TOP_SPEED = 0.5  # metres a second
_FRAME_PERIOD, _BUMPER_PERIOD = 0.015, 0.5  # seconds

# Each packet's id and size: bumps and wheel drops, four cliff sensors, and the two encoders.
_PACKETS = {7: 1, 9: 1, 10: 1, 11: 1, 12: 1, 43: 2, 44: 2}
_LENGTH = len(_PACKETS) + sum(_PACKETS.values())
_FRAME_SIZE = _LENGTH + 3
_FRAME = re.compile(
    b"\\x13\\x%02x%b."
    % (_LENGTH, b"".join(b"\\x%02x(.{%d})" % packet for packet in _PACKETS.items())),
    re.DOTALL,
)


class CreateState(NamedTuple):
    counts: Counts
    bumped_left: bool
    bumped_right: bool
    off_the_floor: bool
    """A wheel hangs, or a cliff sensor sees no floor."""


class CreateParser:
    """Finds the frames of the sensor stream. A frame's bytes, header included, sum to 0."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._rest = b""

    def feed(self, data: bytes) -> list[CreateState]:
        stream, states = self._rest + data, []
        used = position = 0
        while frame := _FRAME.search(stream, position):
            if sum(frame[0]) % 256:
                position = frame.start() + 1
                continue
            self._tally.skip(frame.start() - used)
            self._tally.accept()
            used = position = frame.end()
            bits, *cliffs, left, right = map(int.from_bytes, frame.groups())
            off_the_floor = bool(bits & 0b1100) or any(cliffs)
            states.append(CreateState((left, right), bool(bits & 2), bool(bits & 1), off_the_floor))
        kept = max(used, len(stream) - _FRAME_SIZE + 1)
        self._tally.skip(kept - used)
        self._rest = stream[kept:]
        return states


class Create2Decoder(BaseDecoder):
    """Turns a Create's stream into counts and bumps. The part `Create2` joins it to a port."""

    _DEVICE = "Create"
    _BAUD_RATES = "115200, or 19200 if it was switched to that. If it sleeps, press Clean"
    _MODULUS = 2**16

    max_count_rate: CountRate = 2500.0
    """Counts a second that no wheel reaches. A faster change is noise, or the robot's reset."""

    bumper = flow.Output(Bumper)
    """The front bumper: at once when it changes, and twice a second besides."""

    def _begin(self) -> None:
        self._parser = CreateParser(self._tally)
        self._stamp = self._bumper_due = -inf
        self._pressed = (False, False)
        self._off_the_floor = False

    def _decode(self, data: bytes, since: float, until: float) -> None:
        if not (states := self._parser.feed(data)):
            return
        # The robot's own beat is steadier than the moments at which its bytes are read.
        on_the_beat = self._stamp + len(states) * _FRAME_PERIOD
        self._stamp = min(max(on_the_beat, until - _FRAME_PERIOD), until)
        self._send_counts(states[-1].counts, self._stamp)
        for state in states:
            left, right = pressed = state.bumped_left, state.bumped_right
            if pressed != self._pressed or until >= self._bumper_due:
                self._pressed, self._bumper_due = pressed, until + _BUMPER_PERIOD
                self.bumper.send(Bumper(stamp=self._stamp, left=left, right=right))
            if state.off_the_floor and not self._off_the_floor:
                self.log.warning(
                    "the Create is lifted, or at an edge, and stops by itself\n"
                    "  once it is on the floor, it obeys again when it next sets off from rest"
                )
            self._off_the_floor = state.off_the_floor


class Create2Motors(SerialMotors):
    """Drives a Create 2 or a Roomba in Safe mode. The part `Create2` adds the decoder."""

    _GREETING = (bytes([_START]), bytes([_SAFE]), bytes([_STREAM, len(_PACKETS), *_PACKETS]))
    # Left in Safe mode, it would neither charge nor sleep. Older firmware lacks _STOP.
    _FAREWELL = bytes([_PAUSE, 0, _START, _STOP])

    baud: Annotated[int, flow.Bounds(gt=0)] = 115200
    """Bits a second."""
    period: Annotated[float, flow.Bounds(ge=0.02, le=0.2)] = 0.03
    """Seconds between readings of the encoders."""
    prefer: Command = "wheel_speeds"
    """The input to obey when both are wired."""

    def start(self) -> None:
        self._is_at_rest = True
        super().start()

    def _top_speed(self) -> float | None:
        return _TOP_SPEED if self._obeys_speeds() else None

    def _encode(self, values: Pair) -> bytes:
        # A cliff or a lifted wheel drops it to Passive mode, where it ignores every command.
        mode = bytes([_SAFE]) if self._is_at_rest and values != REST else b""
        self._is_at_rest = values == REST
        opcode, scale = (
            (_DRIVE_PWM, _FULL_PWM) if self._speed_limit is None else (_DRIVE_DIRECT, 1e3)
        )
        left, right = values
        return mode + struct.pack(">Bhh", opcode, round(right * scale), round(left * scale))
