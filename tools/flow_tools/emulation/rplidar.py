"""An RPLidar as its serial port shows it: requests in, bytes out, and no I/O.

It shares no code with the parser, so that each is a check on the other.
"""

from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Model = Literal["a1", "a2", "c1"]
Ranges = Callable[[NDArray[np.float64]], ArrayLike]
"""From bearings, in radians counter-clockwise from ahead, to metres. No return is infinity."""

_SCAN, _FORCE_SCAN, _EXPRESS_SCAN = 0x20, 0x21, 0x82
_GET_INFO, _GET_HEALTH, _GET_SAMPLE_RATE, _SET_MOTOR_PWM = 0x50, 0x52, 0x59, 0xF0
_NODES, _CAPSULES, _DENSE_CAPSULES = 0x81, 0x82, 0x85
_POINTS_IN_A_FRAME = {_NODES: 1, _CAPSULES: 32, _DENSE_CAPSULES: 40}
_MODEL_NUMBERS = {"a1": 0x18, "a2": 0x28, "c1": 0x41}
_FARTHEST_MILLIMETRES = 2**14 - 1
_QUALITY = 47


class RPLidarEmulator:
    """Give it the host's bytes with `receive`, and the passing of time with `advance`.

    Each returns the bytes that the device sends. An A2 turns only once it is given a motor PWM,
    and a C1 answers an express request with dense capsules.
    """

    def __init__(
        self,
        ranges: Ranges,
        *,
        model: Model = "a2",
        points_per_second: float = 4000.0,
        turns_per_second: float = 10.0,
    ) -> None:
        self._ranges, self._model = ranges, model
        self._rate = points_per_second
        self._step = 360.0 * turns_per_second / points_per_second
        self._request = bytearray()
        self._format: int | None = None
        self._pwm = 0
        self._points_sent = 0
        self._points_due = 0.0

    @property
    def scanning(self) -> bool:
        return self._format is not None

    @property
    def motor_running(self) -> bool:
        """An A1's motor follows the DTR line, which is no byte, so it is taken to be on."""
        return {"a1": True, "a2": self._pwm > 0, "c1": self.scanning}[self._model]

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, in pieces of any size, and return the answers."""
        answers, request = bytearray(), self._request
        for byte in data:
            if request or byte == 0xA5:
                request.append(byte)
            if len(request) == 2 and byte == 0xA5:
                del request[1]
            elif len(request) == 2 and byte < 0x80:
                answers += self._obey(byte, b"")
                request.clear()
            elif len(request) > 3 and len(request) == 4 + request[2]:
                if reduce(xor, request) == 0:
                    answers += self._obey(request[1], bytes(request[3:-1]))
                request.clear()
        return bytes(answers)

    def advance(self, seconds: float) -> bytes:
        """The measurements that the device makes in this much more time."""
        if self._format is None or not self.motor_running:
            return b""
        self._points_due += seconds * self._rate
        in_a_frame = _POINTS_IN_A_FRAME[self._format]
        count = int(self._points_due + 1e-6) // in_a_frame * in_a_frame
        if not count:
            return b""
        numbers = self._points_sent + np.arange(count)
        self._points_due -= count
        self._points_sent += count
        travel = np.rint(numbers * self._step * 64).astype(np.int64)  # 64ths of a degree
        angles = travel % (360 * 64)
        millimetres = self._measure(angles / 64)
        if self._format == _NODES:
            before = np.rint((numbers - 1) * self._step * 64).astype(np.int64)
            return _nodes(angles, millimetres, travel // (360 * 64) != before // (360 * 64))
        starts = angles[::in_a_frame] | (numbers[::in_a_frame] == 0) << 15
        return _capsules(starts, np.rint(millimetres).astype(np.int64).reshape(-1, in_a_frame))

    def _measure(self, clockwise_degrees: NDArray[np.float64]) -> NDArray[np.float64]:
        bearings = np.radians((180 - clockwise_degrees) % 360 - 180)
        millimetres = 1000 * np.asarray(self._ranges(bearings), dtype=np.float64)
        return np.where((millimetres > 0) & (millimetres <= _FARTHEST_MILLIMETRES), millimetres, 0)

    def _obey(self, command: int, payload: bytes) -> bytes:
        if command == _SET_MOTOR_PWM:  # the USB adapter's, which the scanner never sees
            self._pwm = int.from_bytes(payload, "little")
            return b""
        self._format = None  # any request ends a scan, and STOP and RESET do no more
        if command in (_SCAN, _FORCE_SCAN):
            return self._begin(_NODES, 5)
        if command == _EXPRESS_SCAN:
            return self._begin(_DENSE_CAPSULES if self._model == "c1" else _CAPSULES, 84)
        if command == _GET_INFO:
            return _answer(0x04, bytes([_MODEL_NUMBERS[self._model], 29, 1, 7, *range(16)]))
        if command == _GET_HEALTH:
            return _answer(0x06, bytes(3))
        if command == _GET_SAMPLE_RATE:
            return _answer(0x15, 2 * round(1e6 / self._rate).to_bytes(2, "little"))
        return b""

    def _begin(self, scan_format: int, size: int) -> bytes:
        self._format, self._points_sent, self._points_due = scan_format, 0, 0.0
        return bytes([0xA5, 0x5A, size, 0, 0, 0x40, scan_format])


def _answer(kind: int, payload: bytes) -> bytes:
    return bytes([0xA5, 0x5A, len(payload), 0, 0, 0, kind]) + payload


def _nodes(
    angles: NDArray[np.int64], millimetres: NDArray[np.float64], new_turn: NDArray[np.bool_]
) -> bytes:
    nodes = np.empty(len(angles), dtype=[("flags", "u1"), ("angle", "<u2"), ("distance", "<u2")])
    nodes["flags"] = np.where(millimetres > 0, _QUALITY << 2, 0) | np.where(new_turn, 1, 2)
    nodes["angle"] = angles << 1 | 1
    nodes["distance"] = np.rint(4 * millimetres)
    return nodes.tobytes()


def _capsules(starts: NDArray[np.int64], millimetres: NDArray[np.int64]) -> bytes:
    count = len(starts)
    capsules = np.zeros((count, 84), dtype=np.uint8)
    capsules[:, 2], capsules[:, 3] = starts & 0xFF, starts >> 8
    if millimetres.shape[1] == _POINTS_IN_A_FRAME[_DENSE_CAPSULES]:
        capsules[:, 4:] = millimetres.astype("<u2").view(np.uint8)
    else:  # two distances to a cabin; the beam has no parallax, so the angle offsets stay 0
        cabins = np.zeros((count, 16, 5), dtype=np.uint8)
        cabins[:, :, :4] = (millimetres << 2).astype("<u2").view(np.uint8).reshape(count, 16, 4)
        capsules[:, 4:] = cabins.reshape(count, 80)
    checksums = np.bitwise_xor.reduce(capsules[:, 2:], axis=1)
    capsules[:, 0], capsules[:, 1] = 0xA0 | checksums & 0xF, 0x50 | checksums >> 4
    return capsules.tobytes()
