"""The component that lets a state machine decide who drives."""

import cmath
from contextlib import suppress
from math import inf, isfinite, nan
from typing import Annotated

import flow
from flow_components.control.free_travel import Points
from flow_components.messages import Bumper, Odometry, Scan, Velocity
from flow_components.reactive.arbitration import Arbiter
from flow_components.reactive.behavior import Metres, Surroundings
from flow_components.reactive.messages import Light, light_vector
from flow_components.state_machines.machine import Machine, MachineError
from flow_components.state_machines.machine_file import read_chart
from flow_components.state_machines.messages import Event, MachineState, Signal
from flow_components.state_machines.readings import DIRECTIONS, FARTHEST, READINGS, TripMeter, room

_HOLD = 2.5  # periods for which a state's own motion is valid
_MOST_WAITING = 256  # events
_PATIENCE = 2.0  # seconds without a reading, before it is worth a warning


class StateMachine(Arbiter):
    """Run a state machine from a file. Its states say which behavior drives, or how to move."""

    machine: flow.File
    """The machine's YAML file. Its `behaviors` name the inputs from `first` on."""
    period: Annotated[float, flow.Bounds(ge=0.005, le=1)] = 0.1
    """Seconds between steps."""
    radius: Metres = 0.15
    """The robot's, in metres, for the readings of free travel."""
    stale_after: Annotated[float, flow.Bounds(gt=0, le=3600)] = 0.5
    """Seconds. While a reading that the file uses is older, the machine and the robot wait."""
    ends_run: bool = True
    """Whether the run ends when the machine does."""

    scan = flow.Input(Scan, keep="latest", optional=True)
    """Gives the readings ahead, left, right and behind, and with `light`, towards_light."""
    light = flow.Input(Light, keep="latest", optional=True)
    """Gives light and light_bearing."""
    odometry = flow.Input(Odometry, optional=True)
    """Gives travelled and turned."""
    bumper = flow.Input(Bumper, optional=True)
    """Gives bumped, which is true if it was pressed at any time since the last step."""
    signal = flow.Input(Signal, optional=True)
    """Gives the file's `signals`."""
    event = flow.Input(Event, optional=True)
    """The file's `events`. They are handled in order, at the next step."""
    state = flow.Output(MachineState, latch=True)
    """The active states, whenever they change."""
    sent = flow.Output(Event)
    """Each event that the machine sends."""

    @flow.on_check
    def check_file_and_wires(self) -> None:
        chart = read_chart(self.machine, self.read)
        layers = zip(chart.behaviors.items(), self._layers(), strict=False)
        needs = [(name, place, port) for (name, place), port in layers] + [
            (name, place, getattr(self, port))
            for name, place in chart.readings.items()
            for port in READINGS.get(name, ("signal",))
        ]
        if unwired := [
            f"{place}: {name} needs the input {port.name}\n  wire it in the graph"
            for name, place, port in needs
            if not port.wired
        ]:
            raise flow.InputError("\n".join(unwired))

    def start(self) -> None:
        super().start()
        self._machine = Machine(self.machine, self.read)
        self._surroundings, self._trip = Surroundings(self.radius), TripMeter()
        self._points: Points | None = None
        self._signals: dict[str, Signal] = {}
        self._events: list[str] = []
        self._unknown: list[str] = []
        self._active: tuple[str, ...] = ()
        self._began: float | None = None
        self._moved_at, self._stepped_at = -inf, self.now
        self._was_bumped = self._is_running = self._has_warned = False

    @flow.on(scan)
    def look(self, scan: Scan) -> None:
        self._points = self._surroundings.see(scan, FARTHEST + 2 * self.radius)

    @flow.on(odometry)
    def move(self, odometry: Odometry) -> None:
        if self._trip.add(odometry.pose):
            self._moved_at = odometry.stamp

    @flow.on(bumper)
    def feel(self, bumper: Bumper) -> None:
        self._was_bumped |= bumper.left or bumper.right

    @flow.on(signal)
    def note(self, signal: Signal) -> None:
        if signal.name in self._machine.readings:
            self._signals[signal.name] = signal

    @flow.on(event)
    def hear(self, event: Event) -> None:
        if event.name in self._machine.events:
            self._events = [*self._events[1 - _MOST_WAITING :], event.name]
        elif event.name not in self._unknown and len(self._unknown) < _MOST_WAITING:
            self._unknown.append(event.name)
            self.log.warning(f"{event.name} is not among the machine's events, so it is ignored")

    @flow.every("period")
    def step(self) -> None:
        if self._machine.has_ended:
            return
        readings = {name: self._measure(name) for name in self._machine.readings}
        missing = [name for name, value in readings.items() if not isfinite(value)]
        self._is_running = not missing
        if self._is_running:
            self._advance(readings)
        elif not self._has_warned and self.now - self._stepped_at > _PATIENCE:
            self._has_warned = True
            self.log.warning(f"waiting for a fresh, usable reading of {', '.join(missing)}")
        self._decide()

    def _advance(self, readings: dict[str, float]) -> None:
        machine, events, self._events = self._machine, self._events, []
        self._stepped_at, self._was_bumped, self._has_warned = self.now, False, False
        if self._began is None:
            self._began = self.now
        with suppress(MachineError):  # it becomes the machine's failure
            for name in machine.step(self.now, readings, events):
                self.sent.send(Event(stamp=self.now, name=name))
        if machine.active != self._active:
            self._active = machine.active
            self.state.send(MachineState(stamp=self.now, active=self._active))
        if machine.failure is not None:
            (self.fail if self.ends_run else self.log.error)(machine.failure)
        elif machine.has_ended and self.ends_run:
            self.finish()

    def _measure(self, name: str) -> float:
        """NaN if it is stale or faulty."""
        light, bumper = self.light.latest, self.bumper.latest
        vector = light_vector(light) if light and self._is_fresh(light) else None
        match name:
            case "time":
                return 0.0 if self._began is None else self.now - self._began
            case "light":
                return nan if vector is None else abs(vector)
            case "light_bearing":
                return nan if vector is None else cmath.phase(vector)
            case "travelled" | "turned":
                is_fresh = self.now - self._moved_at <= self.stale_after
                return float(getattr(self._trip, name)) if is_fresh else nan
            case "bumped":  # which may be sent only when it changes, so it does not go stale
                return self._was_bumped or bool(bumper and (bumper.left or bumper.right))
            case _ if name in READINGS:
                points = self._points if self._is_fresh(self.scan.latest) else None
                return room(points, DIRECTIONS.get(name, vector), self.radius)
        signal = self._signals.get(name)
        return signal.value if signal and self._is_fresh(signal) else nan

    def _is_fresh(self, message: flow.Message | None) -> bool:
        return message is not None and self.now - message.stamp <= self.stale_after

    def _choose(self, commands: list[Velocity | None]) -> Velocity | None:
        drive = self._machine.drive
        if drive is None or not self._is_running:
            return None
        if isinstance(drive, str):
            return commands[self._machine.behaviors.index(drive)]
        speed, turn_rate = drive
        return Velocity(
            stamp=self._stepped_at,
            speed=speed,
            turn_rate=turn_rate,
            valid_until=self._stepped_at + _HOLD * self.period,
        )
