"""The driver that moves a serial port's bytes, and knows nothing of what they mean."""

import contextlib
import os
import termios
from typing import Annotated

import serial
import trio

import flow
from flow_components.drivers.serial.messages import SerialBytes, SerialRequest
from flow_components.drivers.serial.ports import close_port
from flow_components.drivers.serial.reconnection import Reconnector

_BACKLOG = 4000  # bytes: the kernel's buffer is full at about this, so more is waiting behind it
_LARGEST_BATCH = 16384  # bytes, which bounds how long one call of a parser takes
_MOST_UNWRITTEN = 65536


class SerialPort(flow.Driver, hardware=True):
    """Reads a serial port in batches, writes to it, and finds it again when it is unplugged.

    A device that is absent at the start is waited for. Any other failure to open refuses the run.
    """

    port: str
    """A path, a name in /dev/serial/by-id, or a USB id such as 10c4:ea60."""
    baud: Annotated[int, flow.Bounds(gt=0)] = 115200
    """Bits a second."""
    batch: Annotated[float, flow.Bounds(ge=0.001, le=1)] = 0.08
    """Seconds between reads while bytes keep coming. Less is prompter and takes more CPU."""

    requests = flow.Input(SerialRequest, optional=True)
    """What to write."""
    received = flow.Output(SerialBytes)
    """Every byte that was read."""

    def start(self) -> None:
        self._device: serial.Serial | None = None
        self._unwritten = bytearray()
        self._on_close = b""
        self._drives_dtr = False
        self._has_backlog = trio.Event()
        self._stream_ended: trio.Event | None = None
        self._link = Reconnector(self, self.port, self.baud, self._adopt, keep_input=True)
        self._link.start()

    async def run(self) -> None:
        await self._link.run(self._serve)

    def stop(self) -> None:
        if self._device is not None:
            self._unwritten += self._on_close
            self._write()
            if self._drives_dtr:
                _leave_dtr_high(self._device)
            close_port(self._device)
            self._device = None

    @flow.on(requests)
    def write(self, request: SerialRequest) -> None:
        if request.on_close is not None:
            self._on_close = request.on_close
        if self._device is None:
            return
        if request.dtr is not None:
            self._drives_dtr = True
            with contextlib.suppress(OSError):  # a pseudo-terminal has no such line
                self._device.dtr = request.dtr
        if len(self._unwritten) > _MOST_UNWRITTEN:
            self._link.complain(f"{self.port}: the device takes no bytes, so requests are dropped")
            return
        self._unwritten += request.data
        self._write()
        if self._unwritten:
            self._has_backlog.set()

    @flow.every("batch")
    def read_stream(self) -> None:
        """A steady stream is read on a timer, which shares its wake-up with the graph's others."""
        if self._stream_ended is None or self._device is None:
            return
        if data := _read_waiting(self._device.fileno()):
            self.received.send(SerialBytes(stamp=self.now, data=data))
        if not 0 < len(data) < _BACKLOG:
            self._stream_ended.set()
            self._stream_ended = None

    def _adopt(self, device: serial.Serial) -> None:
        self._device = device
        self._unwritten.clear()

    async def _serve(self, device: serial.Serial) -> None:
        """Until the device is gone."""
        self.received.send(SerialBytes(stamp=self.now, data=b"", opened=True))
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._write_backlog, device.fileno())
            await self._read(device.fileno())
            nursery.cancel_scope.cancel()
        self._device = None

    async def _read(self, descriptor: int) -> None:
        while True:
            await trio.lowlevel.wait_readable(descriptor)
            if not (data := _read_waiting(descriptor)):
                return  # readable with nothing to read is how a port hangs up
            self.received.send(SerialBytes(stamp=self.now, data=data))
            if len(data) < _BACKLOG:
                self._stream_ended = trio.Event()
                await self._stream_ended.wait()
            else:
                await self.received.ready()

    async def _write_backlog(self, descriptor: int) -> None:
        while True:
            await self._has_backlog.wait()
            while self._unwritten:
                await trio.lowlevel.wait_writable(descriptor)
                self._write()
            self._has_backlog = trio.Event()

    def _write(self) -> None:
        """As much as the port takes at once."""
        if self._device is None or not self._unwritten:
            return
        try:
            del self._unwritten[: os.write(self._device.fileno(), self._unwritten)]
        except BlockingIOError:
            pass
        except OSError:
            self._unwritten.clear()  # it is gone, which the reader will find


def _read_waiting(descriptor: int) -> bytes:
    data = b""
    with contextlib.suppress(OSError):
        while len(data) < _LARGEST_BATCH and (piece := os.read(descriptor, 4096)):
            data += piece
    return data


def _leave_dtr_high(device: serial.Serial) -> None:
    # Linux drops DTR as a port closes, unless told not to, and that starts an RPLidar A1's motor.
    with contextlib.suppress(OSError, termios.error):
        settings = termios.tcgetattr(device.fileno())
        settings[2] &= ~termios.HUPCL
        termios.tcsetattr(device.fileno(), termios.TCSANOW, settings)
        device.dtr = True
