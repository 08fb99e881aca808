"""Keep a serial port open: wait for a device that is absent, and find one that was unplugged."""

from collections.abc import Awaitable, Callable

import serial
import trio

import flow
from flow_components.drivers.serial.ports import (
    OpenPort,
    PortError,
    back_off,
    close_port,
    open_port,
)

_STEADY = 1.0  # seconds. A port that is lost sooner is tried ever more slowly, lest it spin


class Reconnector:
    """Opens a driver's port, and gives the device to `adopt` each time that it has done so."""

    def __init__(
        self,
        driver: flow.Driver,
        port: str,
        baud: int,
        adopt: Callable[[serial.Serial], None],
        *,
        keep_input: bool = False,
    ) -> None:
        self._driver, self._port, self._baud = driver, port, baud
        self._adopt, self._keep_input = adopt, keep_input
        self._stable_name = port
        self._device: serial.Serial | None = None
        self._complaint = ""

    def start(self) -> None:
        """A device that is absent gets a warning. Any other failure raises `PortError`."""
        try:
            self._take(self._open())
        except PortError as error:
            if not error.absent:
                raise
            self.complain(str(error))

    async def run(self, until_lost: Callable[[serial.Serial], Awaitable[None]]) -> None:
        """For ever. The driver must have let go of the device when `until_lost` returns."""
        driver, waits = self._driver, back_off()
        while True:
            if (device := self._device) is not None:
                began = driver.now
                await until_lost(device)
                self._device = None
                driver.log.warning(f"{self._port}: the device is gone; waiting for it to return")
                await trio.to_thread.run_sync(close_port, device)
                if driver.now - began > _STEADY:
                    waits = back_off()
            await driver.sleep(next(waits))
            try:
                self._take(await trio.to_thread.run_sync(self._open))
            except PortError as error:
                self.complain(str(error))
            else:
                driver.log.info(f"{self._port}: connected")

    def complain(self, problem: str) -> None:
        """Warn, unless this is the last warning over again and the port was not opened since."""
        if problem != self._complaint:
            self._complaint = problem
            self._driver.log.warning(problem)

    def _open(self) -> OpenPort:
        return open_port(self._stable_name, self._baud, keep_input=self._keep_input)

    def _take(self, opened: OpenPort) -> None:
        self._device, self._stable_name = opened
        self._complaint = ""
        self._adopt(opened.device)
