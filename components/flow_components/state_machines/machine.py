"""Runs a statechart (Harel, 1987). It knows nothing of the runtime."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path

from flow_components.behavior.ports import TreeError
from flow_components.behavior.script import Script
from flow_components.state_machines.chart import DONE, State, Transition, entered, fork
from flow_components.state_machines.machine_file import read_chart

_MOST_EVENTS = 1000  # that a machine may send itself in one step
_ROUNDING = 1e-6  # seconds, so that `after: 0.3` takes three steps of 0.1


class MachineError(Exception):
    """A mistake in a machine that shows only as it runs. The text names the file and the line."""


class Machine:
    """The machine in a YAML file. It enters its initial states at the first step.

    Raises `flow.InputError`, with the line of each problem. A component passes its own `read`.
    """

    def __init__(
        self, path: str | PathLike[str], read: Callable[[Path], bytes] = Path.read_bytes
    ) -> None:
        chart = read_chart(Path(path), read)
        self.behaviors = tuple(chart.behaviors)
        """The names that `drive` can give, in the file's order."""
        self.events = chart.events
        """Those that it takes from outside."""
        self.readings = tuple(chart.readings)
        """The readings and signals that its scripts use."""
        self._root, self._blackboard = chart.root, chart.blackboard
        for name, value in chart.variables.items():
            self._blackboard[name] = value
        self._states = list(chart.root.family())
        self._since: dict[State, float] = {}  # when each active state was entered
        self._history: dict[State, State] = {}
        self._sent: deque[str] = deque()
        self._now = 0.0
        self._failure: str | None = None

    @property
    def failure(self) -> str | None:
        """The reason of the `fail` state that was entered, or the text of a `MachineError`."""
        return self._failure

    @property
    def active(self) -> tuple[str, ...]:
        """In the file's order."""
        return tuple(state.name for state in self._states[1:] if state in self._since)

    @property
    def has_ended(self) -> bool:
        return self.failure is not None or self._root.is_done(self._since)

    @property
    def drive(self) -> str | tuple[float, float] | None:
        """What the innermost state with a `drive` says: a behavior, or a speed and turn rate."""
        drives = [s.drive for s in self._states if s in self._since and s.drive is not None]
        return drives[-1] if drives and not self.has_ended else None

    def step(
        self, now: float, readings: Mapping[str, float] | None = None, events: Iterable[str] = ()
    ) -> list[str]:
        """Handle each event, and then look at the conditions once. Gives the events that it sent.

        Conditions move a region by one transition a step at most, so a step always ends.
        """
        self._now = now
        for name, value in (readings or {}).items():
            self._blackboard[name] = value
        sent: list[str] = []
        try:
            if not self._since:
                self._enter(self._root, self._root)
                sent += self._settle()
            for event in (*events, None):
                self._react(event)
                sent += self._settle()
        except (TreeError, MachineError) as error:
            self._failure = str(error)
            raise MachineError(self._failure) from None
        return sent

    def _settle(self) -> list[str]:
        handled: list[str] = []
        while self._sent:
            handled.append(event := self._sent.popleft())
            if len(handled) > _MOST_EVENTS:
                raise MachineError(f"{self._root.place}: the event {event} is sent without end")
            self._react(event)
        return handled

    def _react(self, event: str | None) -> None:
        if self.has_ended:
            return
        left: list[State] = []
        # All are chosen before any is taken, so that regions see the same values.
        for transition in list(self._enabled(self._root, event)):
            if transition.source not in left and not self.has_ended:
                left += self._take(transition)

    def _enabled(self, state: State, event: str | None) -> Iterator[Transition]:
        """An outer state's transition overrules those inside it."""
        for transition in state.transitions:
            if self._may_take(transition, event):
                yield transition
                if transition.target is not None:
                    return
                break
        for child in state.children:
            if child in self._since:
                yield from self._enabled(child, event)

    def _may_take(self, way: Transition, event: str | None) -> bool:
        if way.event == DONE:
            is_due = event is None and way.source.is_done(self._since)
        else:
            is_due = way.event == event
        has_waited = self._now - self._since[way.source] >= way.after - _ROUNDING
        return is_due and has_waited and (way.when is None or way.when.holds())

    def _take(self, way: Transition) -> list[State]:
        """Gives the states that it left."""
        if way.target is None:
            self._act(way.do, way.send)
            return []
        old, new = fork(way.source, way.target)
        left = [state for state in old.family() if state in self._since][::-1]
        for state in left:
            self._act(state.exit, ())
            del self._since[state]
            if state.parent and state.parent.has_history:
                self._history[state.parent] = state
                if state.is_final:  # work that was finished begins anew
                    del self._history[state.parent]
        self._act(way.do, way.send)
        self._enter(new, way.target)
        return left

    def _enter(self, top: State, target: State) -> None:
        for state in entered(top, target, self._history):
            self._since[state] = self._now
            self._act(state.entry, state.send)
            self._failure = self._failure or state.failure

    def _act(self, script: Script | None, events: tuple[str, ...]) -> None:
        if script is not None:
            script.run()
        self._sent.extend(events)
