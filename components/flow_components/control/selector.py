"""The component that decides who drives."""

from math import inf
from typing import Annotated

import flow
from flow_components.control.commands import LONGEST_HOLD, halt, is_sound
from flow_components.messages import EmergencyStop, Velocity


class CommandSelector(flow.Component):
    """Pass on the commands of whoever ranks highest: emergency stop, then manual, then autonomous.

    No command is stored, so one that was overruled never takes effect later.
    """

    manual_hold: Annotated[float, flow.Bounds(ge=0)] = 1.0
    """Seconds for which autonomous commands stay shut out after a manual one has expired."""

    emergency_stop = flow.Input(EmergencyStop, optional=True)
    """Shuts out every command, from when it is engaged until it is released."""
    manual = flow.Input(Velocity, keep="latest", optional=True)
    """A person's commands."""
    autonomous = flow.Input(Velocity, keep="latest", optional=True)
    """The robot's own commands."""
    command = flow.Output(Velocity)
    """The chosen command, unchanged, or a stop in place of one that is expired or not finite."""

    def start(self) -> None:
        self._stopped = False
        self._manual_until = -inf
        self._broken = 0

    @flow.on(emergency_stop)
    def press(self, button: EmergencyStop) -> None:
        if button.engaged != self._stopped:
            self.log.warning(f"the emergency stop is {'engaged' if button.engaged else 'released'}")
        self._stopped = button.engaged
        if button.engaged:
            self.command.send(halt(self.now, self.now))

    @flow.on(manual)
    def take_manual(self, command: Velocity) -> None:
        if is_sound(command, self.now):
            # One that comes too late takes nothing over, but still ends the one before it.
            if command.valid_until < self.now and self._manual_until <= self.now:
                return
            self._manual_until = max(command.valid_until, self.now) + self.manual_hold
        self._pass(command)

    @flow.on(autonomous)
    def take_autonomous(self, command: Velocity) -> None:
        if self.now >= self._manual_until:
            self._pass(command)

    def _pass(self, command: Velocity) -> None:
        if self._stopped:
            return
        if not is_sound(command, self.now):
            self._broken += 1
            if self._broken.bit_count() == 1:  # the 1st, 2nd, 4th, 8th time, and so on
                self.log.warning(
                    f"stopping, as {command} is not finite, or holds for over "
                    f"{LONGEST_HOLD:g} s ({self._broken} so far)"
                )
        elif command.valid_until > self.now:
            self.command.send(command)
            return
        self.command.send(halt(self.now, command.valid_until))
