"""What every base's driver does with a command before a motor may have it."""

from math import isfinite
from typing import Annotated

import flow
from flow_components.drivers.bases.watchdog import REST, Pair, Watchdog
from flow_components.messages import MotorEfforts, WheelSpeeds


class Motors(flow.Actuator):
    """A left and a right motor, which stop on a command that has expired or makes no sense."""

    max_hold: Annotated[float, flow.Bounds(gt=0, le=600)] = 0.5
    """Seconds from its stamp that a command may last, whatever its `valid_until`."""

    efforts = flow.Input(MotorEfforts, keep="latest", optional=True)
    """Left and right, from -1 to 1."""
    wheel_speeds = flow.Input(WheelSpeeds, keep="latest", optional=True)
    """Left and right, in metres a second, for a base that holds them by itself."""

    def _apply(self, values: Pair) -> bool:
        """Set the motors without waiting, on any thread. False if the device did not take it."""
        raise NotImplementedError

    def _top_speed(self) -> float | None:
        """The limit of `wheel_speeds` if that is the input to obey, or None for `efforts`."""
        return None

    def start(self) -> None:
        self._refusals, self._has_failed = 0, False
        self._speed_limit = self._top_speed()
        self._watchdog = Watchdog(self._apply_or_fail)

    def make_safe(self) -> None:
        if watchdog := getattr(self, "_watchdog", None):  # start() may have been refused
            watchdog.shut()

    def stop(self) -> None:
        if watchdog := getattr(self, "_watchdog", None):
            watchdog.close()

    @flow.on(efforts)
    def power(self, command: MotorEfforts) -> None:
        if self._speed_limit is None:
            self._obey(command, command.efforts, 1.0)

    @flow.on(wheel_speeds)
    def hold_speeds(self, command: WheelSpeeds) -> None:
        if self._speed_limit is not None:
            self._obey(command, command.speeds, self._speed_limit)

    def _obey(
        self, command: MotorEfforts | WheelSpeeds, values: tuple[float, ...], limit: float
    ) -> None:
        if len(values) != 2:
            self._watchdog.rest()
            self.fail(f"this base has 2 motors, but a command is for {len(values)}: check `drive`")
            return
        left, right = values
        in_range = abs(left) <= limit and abs(right) <= limit  # NaN is not
        if in_range and isfinite(command.stamp + command.valid_until + command.steering):
            now = self.now
            end = min(command.valid_until, min(command.stamp, now) + self.max_hold)
            self._watchdog.drive((left, right), end - now)
            return
        self._watchdog.rest()
        self._refusals += 1
        if self._refusals.bit_count() == 1:  # the 1st, 2nd, 4th, 8th time, and so on
            self.log.warning(
                f"the motors were stopped in place of {command} ({self._refusals} so far)\n"
                f"  every number must be finite, and each wheel's within ±{limit:g}"
            )

    def _apply_or_fail(self, values: Pair) -> bool:
        """An exception must not end the watchdog's thread, which goes on trying to stop."""
        try:
            return self._apply(values)
        except Exception as error:
            if not self._has_failed:
                self._has_failed = True
                action = "stopped" if values == REST else "driven"
                self.fail(f"the motors could not be {action}: {error!r}")
            return False
