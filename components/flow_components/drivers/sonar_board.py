"""An HC-SR04 on a microcontroller, which answers `p PIN` with a line of centimetres.

That is the ping of ros_arduino_bridge. A sketch that prints such lines unasked works too.
"""

import contextlib
import os
import re
import select
import time
from collections.abc import Callable
from math import inf

import serial

from flow_components.drivers.serial.ports import PortError, close_port, open_port

_ANSWER_SECONDS = 1.1  # the board waits a second for an echo that never comes
_SECONDS_A_CENTIMETRE = 58e-6  # as the board took it
_LINE = re.compile(rb"\n(\d{1,5}(?:\.\d{1,6})?)\r?(?=\n)")


def echo_in(data: bytes) -> float | None:
    """Seconds, by the last whole line. The board gives 0 for no echo."""
    lines = _LINE.findall(data)
    return (float(lines[-1]) * _SECONDS_A_CENTIMETRE or inf) if lines else None


class SonarBoard:
    def __init__(self, port: str, baud: int, pin: int, warn: Callable[[str], object]) -> None:
        """A board that is absent is waited for. Any other failure raises `PortError`."""
        self.heard = b""
        """What the last `ping` read."""
        self._port, self._baud, self._pin, self._warn = port, baud, pin, warn
        self._device: serial.Serial | None = None
        self._unfinished = b""
        try:
            self._open()
        except PortError as error:
            if not error.absent:
                raise
            warn(str(error))

    def _open(self) -> None:
        self._device, self._port = open_port(self._port, self._baud)
        self._unfinished = b""  # the first line may be the end of one, so it is never used

    def ping(self) -> float | None:
        """The echo's time, or None if the board says nothing. It blocks."""
        self.heard = b""
        try:
            if self._device is None:
                self._open()
            assert self._device is not None
            return self._ask(self._device.fileno())
        except PortError:
            return None
        except OSError:
            self._warn(f"{self._port}: the board is gone; waiting for it to return")
            self.close()
            return None

    def _ask(self, descriptor: int) -> float | None:
        with contextlib.suppress(BlockingIOError):
            os.write(descriptor, b"p %d\r" % self._pin)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while b"\n" not in self.heard and len(self.heard) < 4096:
            left = deadline - time.monotonic()
            if left <= 0 or not select.select([descriptor], [], [], left)[0]:
                break
            if not (data := os.read(descriptor, 4096)):
                raise OSError("it hung up")
            self.heard += data
        data = self._unfinished + self.heard
        self._unfinished = data[max(data.rfind(b"\n"), 0) :][:64]
        return echo_in(data)

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            close_port(device)
