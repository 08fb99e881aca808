"""A motor board and a Create 2 as their serial ports show them, with no I/O.

They share no code with the drivers, so that each is a check on the other.
"""

import struct
from math import inf, pi
from typing import Protocol

Pair = tuple[float, float]

_START, _SAFE, _FULL, _STOP = 128, 131, 132, 173
_DRIVE_DIRECT, _DRIVE_PWM, _STREAM, _PAUSE = 145, 146, 148, 150
_SIZES = {_DRIVE_DIRECT: 5, _DRIVE_PWM: 5, _PAUSE: 2}  # bytes in a request, with its opcode


class Wheels(Protocol):
    """The robot behind an emulator. Pairs are left and right."""

    def power(self, efforts: Pair) -> None: ...
    def hold(self, speeds: Pair) -> None: ...
    def counts(self) -> tuple[int, int]: ...
    def bumps(self) -> tuple[bool, bool]: ...


class BridgeEmulator:
    """The protocol of ros_arduino_bridge, with the time-out of Flow's firmware.

    Give it the host's bytes with `receive`, and the passing of time with `advance`. Each returns
    the bytes that the device sends.
    """

    radius, track, wheel_radius, counts_per_turn = 0.15, 0.24, 0.035, 1440.0
    _TIMEOUT = 0.3
    _LOOP_RATE = 30

    def __init__(self, wheels: Wheels) -> None:
        self._wheels = wheels
        self._line = b""
        self._zero = wheels.counts()
        self._time_left = inf

    def receive(self, data: bytes) -> bytes:
        *lines, rest = (self._line + data).split(b"\r")
        self._line = rest[:64]
        return b"".join(self._obey(line) + b"\r\n" for line in lines)

    def advance(self, seconds: float) -> bytes:
        self._time_left -= seconds
        if self._time_left <= 0:
            self._time_left = inf
            self._wheels.power((0.0, 0.0))
        return b""

    def _obey(self, line: bytes) -> bytes:
        try:
            letter, *words = line.split()
            numbers = [int(word) for word in words]
        except ValueError:
            return self._refuse()
        match letter, numbers:
            case b"e", []:
                counts = zip(self._wheels.counts(), self._zero, strict=True)
                return b"%d %d" % tuple((n - zero + 2**31) % 2**32 - 2**31 for n, zero in counts)
            case b"b", []:
                return b"57600"
            case b"r", []:
                self._zero = self._wheels.counts()
            case b"o", [left, right] if max(abs(left), abs(right)) <= 255:
                self._wheels.power((left / 255, right / 255))
                self._time_left = self._TIMEOUT
            case b"m", [left, right] if max(abs(left), abs(right)) < 2**15:
                scale = self._LOOP_RATE * 2 * pi * self.wheel_radius / self.counts_per_turn
                self._wheels.hold((left * scale, right * scale))
                self._time_left = self._TIMEOUT
            case _:
                return self._refuse()
        return b"OK"

    def _refuse(self) -> bytes:
        self._wheels.power((0.0, 0.0))  # as the firmware does: the line may have been a stop
        return b"Invalid Command"


class CreateEmulator:
    """The Open Interface's modes, driving and sensor stream. Like a Create, it has no time-out."""

    radius, track, wheel_radius, counts_per_turn = 0.17, 0.235, 0.036, 508.8
    _FRAME_PERIOD = 0.015

    def __init__(self, wheels: Wheels) -> None:
        self._wheels = wheels
        self._request = bytearray()
        self._packets = b""
        self._is_streaming = False
        self._since_frame = 0.0
        self.mode = "off"

    def receive(self, data: bytes) -> bytes:
        request = self._request
        for byte in data:
            request.append(byte)
            size = 2 + sum(request[1:2]) if request[0] == _STREAM else _SIZES.get(request[0], 1)
            if len(request) == size:
                if self.mode != "off" or request[0] == _START:
                    self._obey(request[0], bytes(request[1:]))
                request.clear()
        return b""

    def advance(self, seconds: float) -> bytes:
        frames, self._since_frame = divmod(self._since_frame + seconds, self._FRAME_PERIOD)
        if not (frames and self._is_streaming):
            return b""
        (left, right), bumps = self._wheels.counts(), self._wheels.bumps()
        values = {
            7: bytes([2 * bumps[0] + bumps[1]]),
            43: struct.pack(">H", left % 2**16),
            44: struct.pack(">H", right % 2**16),
        }
        body = b"".join(bytes([packet]) + values.get(packet, b"\0") for packet in self._packets)
        frame = bytes([19, len(body)]) + body
        return (frame + bytes([-sum(frame) % 256])) * int(frames)

    def _obey(self, opcode: int, data: bytes) -> None:
        if opcode in (_START, _STOP):
            self.mode = "passive" if opcode == _START else "off"
            self._is_streaming &= opcode == _START
            self._wheels.power((0.0, 0.0))
        elif opcode in (_SAFE, _FULL):
            self.mode = "safe" if opcode == _SAFE else "full"
        elif opcode == _STREAM:
            self._packets, self._is_streaming = data[1:64], True
        elif opcode == _PAUSE:
            self._is_streaming = data != b"\0"
        elif opcode in (_DRIVE_DIRECT, _DRIVE_PWM) and self.mode != "passive":
            limit = 500 if opcode == _DRIVE_DIRECT else 255
            right, left = (min(max(n, -limit), limit) for n in struct.unpack(">hh", data))
            if opcode == _DRIVE_DIRECT:
                self._wheels.hold((left / 1000, right / 1000))
            else:
                self._wheels.power((left / 255, right / 255))
