"""Making one command of several behaviors' commands: by rank, or by weight."""

from collections.abc import Sequence
from typing import Annotated

from msgspec.structs import replace

import flow
from flow_components.control.commands import halt, is_sound
from flow_components.messages import Velocity

_Weight = Annotated[float, flow.Bounds(ge=0, le=1e6)]

_QUARANTINE = 0.5  # seconds for which a broken command stops the robot, unless a sound one follows


def subsume(commands: Sequence[Velocity | None]) -> Velocity | None:
    """The first that asks for anything suppresses the rest (Brooks, 1986)."""
    return next((command for command in commands if command is not None), None)


def blend(commands: Sequence[Velocity | None], weights: Sequence[float]) -> Velocity | None:
    """The weighted mean of those that ask for anything. It expires with the first of them."""
    parts = [(c, weight) for c, weight in zip(commands, weights, strict=False) if c and weight]
    if not parts:
        return None
    total = sum(weight for _, weight in parts)
    return Velocity(
        stamp=max(c.stamp for c, _ in parts),
        speed=sum(weight * c.speed for c, weight in parts) / total,
        turn_rate=sum(weight * c.turn_rate for c, weight in parts) / total,
        sideways_speed=sum(weight * c.sideways_speed for c, weight in parts) / total,
        valid_until=min(c.valid_until for c, _ in parts),
    )


class Arbiter(flow.Component):
    """Takes up to four behaviors. One asks for something for as long as its command is valid."""

    first = flow.Input(Velocity, keep="latest", optional=True)
    """A behavior's commands. An expired one withdraws it, and a broken one stops the robot."""
    second = flow.Input(Velocity, keep="latest", optional=True)
    """The next behavior's."""
    third = flow.Input(Velocity, keep="latest", optional=True)
    """The next behavior's."""
    fourth = flow.Input(Velocity, keep="latest", optional=True)
    """The last behavior's."""
    command = flow.Output(Velocity)
    """What to do, whenever that changes. It outlasts no command that went into it."""

    def start(self) -> None:
        self._asked: list[Velocity | None] = [None] * 4
        self._broken_until = [self.now] * 4
        self._sent: Velocity | None = None

    @flow.on(first)
    def take_first(self, command: Velocity) -> None:
        self._take(0, command)

    @flow.on(second)
    def take_second(self, command: Velocity) -> None:
        self._take(1, command)

    @flow.on(third)
    def take_third(self, command: Velocity) -> None:
        self._take(2, command)

    @flow.on(fourth)
    def take_fourth(self, command: Velocity) -> None:
        self._take(3, command)

    def _layers(self) -> tuple[flow.Input[Velocity], ...]:
        return self.first, self.second, self.third, self.fourth

    def _choose(self, commands: list[Velocity | None]) -> Velocity | None:
        raise NotImplementedError

    def _take(self, layer: int, command: Velocity) -> None:
        sound = is_sound(command, self.now)
        if not sound and self._broken_until[layer] <= self.now:
            self.log.warning(f"stopping, as {self._layers()[layer].name} sent {command}")
        self._asked[layer] = command if sound else None
        self._broken_until[layer] = self.now + (0.0 if sound else _QUARANTINE)
        self._decide()

    def _decide(self) -> None:
        live = [c if c and c.valid_until > self.now else None for c in self._asked]
        chosen = None if max(self._broken_until) > self.now else self._choose(live)
        if chosen != self._sent:
            self._sent = chosen
            self.command.send(
                replace(chosen, stamp=self.now) if chosen else halt(self.now, self.now)
            )


class Subsumption(Arbiter):
    """Obey the first behavior that asks for anything: `first` suppresses `second`, and so on."""

    def _choose(self, commands: list[Velocity | None]) -> Velocity | None:
        return subsume(commands)


class Blender(Arbiter):
    """Obey the weighted mean of the behaviors that ask for anything."""

    weights: tuple[_Weight, ...] = (8.0, 4.0, 2.0, 1.0)
    """One for each input, from `first` on. Only their ratios matter."""

    @flow.on_check
    def weigh_every_input(self) -> None:
        if len(self.weights) > 4 or not any(self.weights):
            raise flow.InputError("weights must be one to four numbers, not all of them 0")
        for port in self._layers()[len(self.weights) :]:
            if port.wired:
                raise flow.InputError(
                    f"{port.name} is wired, but has no weight\n  add one to weights"
                )

    def _choose(self, commands: list[Velocity | None]) -> Velocity | None:
        return blend(commands, self.weights)
