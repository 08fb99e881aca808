"""Two motors behind an H-bridge, and their quadrature encoders, on the Pi's own pins."""

import contextlib
from typing import Annotated, Any, Literal

import flow
from flow_components.drivers.bases.motors import Motors
from flow_components.drivers.bases.watchdog import Pair
from flow_components.drivers.gpio import Pin, claiming
from flow_components.messages import EncoderCounts

_MotorPins = Annotated[tuple[Pin, ...], flow.Bounds(min_length=2, max_length=3)]


class Quadrature:
    """Counts every edge of both channels, upwards when A leads B."""

    def __init__(self, a: bool, b: bool) -> None:
        self._a, self._b = a, b
        self.count = 0

    def a_changed(self, ticks: object, level: int) -> None:
        if bool(level) != self._a:
            self._a = bool(level)
            self.count += 1 if self._a != self._b else -1

    def b_changed(self, ticks: object, level: int) -> None:
        if bool(level) != self._b:
            self._b = bool(level)
            self.count += 1 if self._a == self._b else -1


class HBridgeMotors(Motors):
    """An L298N, TB6612, DRV8833 or the like, through gpiozero. Pins have their GPIO numbers."""

    left_motor: _MotorPins = (12, 5)
    """The pins for forward and backward, and an enable pin if it has one; or phase and enable."""
    right_motor: _MotorPins = (13, 6)
    """As `left_motor`."""
    wiring: Literal["forward_backward", "phase_enable"] = "forward_backward"
    """Whether a motor has a pin for each way, or one for its direction and one for its power."""
    left_encoder: tuple[Pin, Pin] = (17, 27)
    """Channels A and B. A leads as the wheel rolls forward."""
    right_encoder: tuple[Pin, Pin] = (22, 25)
    """As `left_encoder`."""
    period: Annotated[float, flow.Bounds(ge=0.005, le=0.2)] = 0.02
    """Seconds between readings of the encoders."""

    encoders = flow.Output(EncoderCounts)
    """Left and right: four counts for each cycle of a channel."""

    @flow.on_check
    def check_wiring(self) -> None:
        if self.wheel_speeds.wired and not self.efforts.wired:
            raise flow.InputError(
                "an H-bridge cannot hold a speed by itself\n  wire efforts, from base_control"
            )
        pins = [*self.left_motor, *self.right_motor, *self.left_encoder, *self.right_encoder]
        if twice := [pin for pin in pins if pins.count(pin) > 1]:
            raise flow.InputError(f"GPIO {twice[0]} is given twice\n  give each wire its own pin")
        if self.wiring == "phase_enable" and len(self.left_motor + self.right_motor) > 4:
            raise flow.InputError("with phase_enable a motor has two pins\n  give [phase, enable]")

    def start(self) -> None:
        self._pins = contextlib.ExitStack()
        with claiming("the H-bridge's pins") as gpiozero:
            self._motors = [self._motor(gpiozero, p) for p in (self.left_motor, self.right_motor)]
            self._left = self._encoder(gpiozero, self.left_encoder)
            self._right = self._encoder(gpiozero, self.right_encoder)
        super().start()

    def stop(self) -> None:
        with self._pins:
            super().stop()

    @flow.every("period")
    def count(self) -> None:
        counts = self._left.count, self._right.count
        self.encoders.send(EncoderCounts(stamp=self.now, counts=counts))

    def _motor(self, gpiozero: Any, pins: tuple[int, ...]) -> Any:
        if self.wiring == "phase_enable":
            return self._pins.enter_context(gpiozero.PhaseEnableMotor(*pins))
        enable = pins[2] if len(pins) > 2 else None
        return self._pins.enter_context(gpiozero.Motor(*pins[:2], enable=enable))

    def _encoder(self, gpiozero: Any, pins: tuple[int, int]) -> Quadrature:
        # gpiozero's RotaryEncoder counts whole cycles only, which is too coarse for a speed loop.
        a, b = (self._pins.enter_context(gpiozero.InputDevice(p, pull_up=True)).pin for p in pins)
        decoder = Quadrature(bool(a.state), bool(b.state))
        a.edges = b.edges = "both"
        a.when_changed, b.when_changed = decoder.a_changed, decoder.b_changed
        return decoder

    def _apply(self, values: Pair) -> bool:
        try:
            self._motors[0].value = values[0]
        finally:  # a fault in one must not leave the other running
            self._motors[1].value = values[1]
        return True
