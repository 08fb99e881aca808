"""An HC-SR04 sonar on two of the Pi's pins, or on a microcontroller with a serial port."""

import contextlib
import threading
import time
from math import inf, radians, sqrt
from typing import Annotated, Any

import trio

import flow
from flow_components.drivers.gpio import Pin, claiming
from flow_components.drivers.serial.messages import SerialBytes
from flow_components.drivers.sonar_board import SonarBoard
from flow_components.geometry import Pose2
from flow_components.messages import Range

_TRIGGER_SECONDS = 10e-6
_LONGEST_WAIT = 0.25  # seconds: with no echo the pulse should end at 38 ms, but clones take 200
_NEAREST = 0.02  # metres
_CONE = radians(30)  # 15 degrees to each side
_MISSES_TO_COMPLAIN = 3
_AIR = threading.Lock()  # one ping at a time, so that no sonar hears another's


def echo_range(seconds: float, celsius: float, range_max: float) -> float:
    """Metres to what sent back an echo after this long. No return is infinity."""
    speed_of_sound = 331.3 * sqrt(1 + celsius / 273.15)
    metres = seconds * speed_of_sound / 2
    return max(metres, _NEAREST) if metres <= range_max else inf


class Sonar(flow.Driver, hardware=True):
    """An HC-SR04. Its echo pin gives 5 V, which must be divided down to 3.3 V for the Pi."""

    port: str | None = None
    """The serial port of a board that holds it. With none, it is on the Pi's own pins."""
    baud: Annotated[int, flow.Bounds(gt=0)] = 57600
    """Bits a second, on that port."""
    trigger: Pin = 23
    """The GPIO (BCM) number of the pin wired to Trig, or the board's pin."""
    echo: Pin = 24
    """The GPIO (BCM) number of the pin wired to Echo."""
    period: Annotated[float, flow.Bounds(ge=0.06)] = 0.1
    """Seconds between pings."""
    range_max: Annotated[float, flow.Bounds(gt=_NEAREST, le=6)] = 4.0
    """Metres. A farther echo counts as none."""
    celsius: Annotated[float, flow.Bounds(ge=-40, le=80)] = 20.0
    """The air's temperature, which sets the speed of sound."""
    mount: Pose2 = Pose2()
    """[x, y, heading] of the sonar on the base."""

    range = flow.Output(Range)
    """One for each ping that the sonar answers. A sonar that is not there sends nothing."""
    received = flow.Output(SerialBytes)
    """Every byte that a board has sent."""

    def start(self) -> None:
        self._pins = contextlib.ExitStack()
        self._board: SonarBoard | None = None
        if self.port is not None:
            self._board = SonarBoard(self.port, self.baud, self.trigger, self.log.warning)
            self._pins.callback(self._board.close)
            return
        with claiming(f"GPIO {self.trigger} and {self.echo}") as gpiozero:
            self._trigger = self._pins.enter_context(gpiozero.OutputDevice(self.trigger))
            self._echo = self._pins.enter_context(gpiozero.InputDevice(self.echo))
            self._rose: Any = None
            self._width = 0.0
            self._fell = threading.Event()
            self._echo.pin.edges = "both"
            self._echo.pin.when_changed = self._note_edge

    async def run(self) -> None:
        misses = 0
        while True:
            began = self.now
            width = await trio.to_thread.run_sync(self._board.ping if self._board else self._ping)
            if self._board and self._board.heard:
                self.received.send(SerialBytes(stamp=self.now, data=self._board.heard))
            misses = misses + 1 if width is None else 0
            if width is not None:
                self.range.send(
                    Range(
                        stamp=self.now - min(width, _LONGEST_WAIT) / 2,
                        metres=echo_range(width, self.celsius, self.range_max),
                        field_of_view=_CONE,
                        range_min=_NEAREST,
                        range_max=self.range_max,
                        mount=self.mount,
                    )
                )
            elif misses == _MISSES_TO_COMPLAIN and self._board:
                self.log.warning(f"{self.port}: no distance comes\n  check baud, now {self.baud}")
            elif misses == _MISSES_TO_COMPLAIN:
                self.log.warning(
                    f"no pulse comes on GPIO {self.echo}\n"
                    "  check the sonar's power, and that trigger and echo are not swapped"
                )
            await self.sleep(began + self.period - self.now)

    def stop(self) -> None:
        self._pins.close()

    def _ping(self) -> float | None:
        """The length of the echo pulse in seconds, or None if none comes."""
        with _AIR:
            self._rose = None
            self._fell.clear()
            self._trigger.on()
            time.sleep(_TRIGGER_SECONDS)
            self._trigger.off()
            return self._width if self._fell.wait(_LONGEST_WAIT) else None

    def _note_edge(self, ticks: Any, level: int) -> None:
        # The pin library's own ticks, which a busy interpreter does not delay.
        if level:
            self._rose = ticks
        elif self._rose is not None and not self._fell.is_set():
            self._width = self._echo.pin_factory.ticks_diff(ticks, self._rose)
            self._fell.set()
