"""The driver of a base on a serial port: it writes commands, and passes on what it reads."""

import contextlib
import os
import select
from collections import deque
from math import inf
from typing import Annotated, ClassVar, Literal

import serial
import trio

import flow
from flow_components.drivers.bases.motors import Motors
from flow_components.drivers.bases.watchdog import REST, Pair
from flow_components.drivers.serial.messages import SerialBytes
from flow_components.drivers.serial.ports import close_port
from flow_components.drivers.serial.reconnection import Reconnector

Command = Literal["efforts", "wheel_speeds"]

_REFRESH = 0.08  # seconds: well within any board's own time-out
_ASK_FOR = 0.5  # seconds that a silent board is polled
_GREET_EVERY = 2.0  # the pause between lets a bootloader time out, which bytes could prevent
_STEADY_LOOP = 3  # readings in a row that a command has answered
_MOST_QUEUED = 64  # bytes: a command behind more would be stale, and would hold up a stop


class SerialMotors(Motors):
    """A device that is absent at the start is waited for. Any other failure refuses the run."""

    _GREETING: ClassVar[tuple[bytes, ...]] = ()
    """Written a step at a time, when the port opens and whenever the device has gone silent."""
    _POLL: ClassVar[bytes] = b""
    """Asks for the encoders, of a device that does not send them by itself."""
    _FAREWELL: ClassVar[bytes] = b""

    port: str
    """A path, a name in /dev/serial/by-id, or a USB id such as 2341:0043."""
    baud: Annotated[int, flow.Bounds(gt=0)] = 57600
    """Bits a second."""
    period: Annotated[float, flow.Bounds(ge=0.005, le=0.2)] = 0.02
    """Seconds between readings of the encoders."""
    prefer: Command = "efforts"
    """The input to obey when both are wired."""

    received = flow.Output(SerialBytes)
    """Every byte that was read. Answers to a poll have the stamp of that poll."""

    def _encode(self, values: Pair) -> bytes:
        raise NotImplementedError

    def _obeys_speeds(self) -> bool:
        return self.wheel_speeds.wired and (self.prefer == "wheel_speeds" or not self.efforts.wired)

    def start(self) -> None:
        self._device: serial.Serial | None = None
        self._unwritten = b""
        self._queued = 0  # bytes in the kernel's queue at most, so that it is seldom asked
        # A control loop answers each reading with a command at once. While it does, the next
        # poll goes in the same write as that command, which saves the Pi a system call.
        self._is_answered = self._owes_poll = False
        self._answered_in_a_row = 0
        self._is_new = True  # nothing has been passed on since the port opened
        self._heard_at = self._asked_at = self._read_at = -inf
        super().start()
        self._link = Reconnector(self, self.port, self.baud, self._adopt)
        self._link.start()

    async def run(self) -> None:
        await self._link.run(lambda device: self._lost.wait())

    def stop(self) -> None:
        super().stop()
        if (device := self._device) is not None:
            self._write(self._FAREWELL)
            self._device = None
            close_port(device)

    @flow.every("period")
    def exchange(self) -> None:
        """Each answer is read a period after its poll, so a step takes a single wake-up."""
        if self._device is None:
            return
        now, data = self.now, _read(self._device.fileno())
        if data is None:
            self._let_go()
            return
        if data or self._is_new:
            stamp = now if self._asked_at == -inf else self._asked_at
            self.received.send(SerialBytes(stamp=stamp, data=data, opened=self._is_new))
        self._is_new, self._asked_at = False, -inf  # a later answer may not be to that poll
        if data:
            self._heard_at = now
        elif now - self._heard_at > _GREET_EVERY:
            self._heard_at, self._greeting = now, deque(self._GREETING)
        with self._watchdog.lock:
            is_in_a_loop = data and self._is_answered
            self._answered_in_a_row = self._answered_in_a_row + 1 if is_in_a_loop else 0
            self._owes_poll = False
            if self._greeting:
                self._write(self._greeting.popleft())
            elif self._POLL and self._answered_in_a_row >= _STEADY_LOOP:
                self._owes_poll = True
            elif self._POLL and now - self._heard_at < _ASK_FOR and self._write(self._POLL):
                self._asked_at = now
            self._watchdog.refresh(_REFRESH)
            self._read_at, self._is_answered = now, False

    def _adopt(self, device: serial.Serial) -> None:
        self._lost, self._is_new = trio.Event(), True
        self._heard_at, self._asked_at = self.now, -inf
        self._greeting = deque(self._GREETING)
        # An FTDI adapter otherwise keeps an answer for 16 ms, and it would miss its period.
        with contextlib.suppress(ValueError, OSError, NotImplementedError):
            device.set_low_latency_mode(True)
        with self._watchdog.lock:
            self._device, self._unwritten = device, b""
            self._watchdog.rest()  # it may still be running on the last command that it had

    def _let_go(self) -> None:
        with self._watchdog.lock:
            self._device = None
            self._watchdog.rest()
        self._lost.set()

    def _apply(self, values: Pair) -> bool:
        if self._device is None:
            return True  # it gets a stop when it returns
        if values == REST:
            return self._write(self._encode(values), is_urgent=True)
        now, poll = self.now, self._POLL if self._owes_poll else b""
        self._owes_poll = False
        is_written = self._write(self._encode(values) + poll)
        self._is_answered = now - self._read_at < self.period / 4
        if poll and is_written:
            self._asked_at = now
        return is_written

    def _write(self, data: bytes, is_urgent: bool = False) -> bool:
        """Whole or not at all: the bytes after half a command would be taken for its speeds."""
        if self._device is None:
            return False
        descriptor = self._device.fileno()
        try:
            if self._unwritten:
                self._unwritten = self._unwritten[os.write(descriptor, self._unwritten) :]
            if self._queued > _MOST_QUEUED and not is_urgent:
                self._queued = self._device.out_waiting
            if self._unwritten or (self._queued > _MOST_QUEUED and not is_urgent):
                return False
            self._queued += len(data)
            self._unwritten = data[os.write(descriptor, data) :]
        except OSError:  # it is full, or it is gone, which the next read will find
            return False
        return not self._unwritten


def _read(descriptor: int) -> bytes | None:
    """What is waiting, or None if the device is gone."""
    try:
        if data := os.read(descriptor, 4096):
            return data
        watcher = select.poll()
        watcher.register(descriptor, select.POLLIN)
        # Readable with nothing to read is how a port hangs up.
        return (os.read(descriptor, 4096) or None) if watcher.poll(0) else b""
    except BlockingIOError:
        return b""
    except OSError:
        return None
