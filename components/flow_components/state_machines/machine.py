"""Runs a statechart (Harel, 1987). It knows nothing of the runtime."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping

from flow_components.behavior.ports import TreeError
from flow_components.behavior.script import Script
from flow_components.control.motion_limits import Twist
from flow_components.state_machines.chart import DONE, Chart, State, Transition, entered, fork

_MOST_EVENTS = 1000  # that a machine may send itself in one step
_ROUNDING = 1e-6  # seconds, so that `after: 0.3` takes three steps of 0.1


class MachineError(Exception):
    """A mistake in a machine that shows only as it runs. The text names the file and the line."""


class Machine:
    """It enters its initial states at the first step."""

    def __init__(self, chart: Chart) -> None:
        self._root, self._blackboard = chart.root, chart.blackboard
        self._values: dict[str, object] = dict.fromkeys(chart.readings) | dict(chart.variables)
        self._states = list(chart.root.family())
        self._since: dict[State, float] = {}
        self._history: dict[State, State] = {}
        self._sent: deque[str] = deque()
        self._now = 0.0
        self.failure: str | None = None
        """The reason given by a `fail` state, once one has been entered."""

    @property
    def active(self) -> tuple[str, ...]:
        """In the file's order."""
        return tuple(state.name for state in self._states[1:] if state in self._since)

    @property
    def has_ended(self) -> bool:
        return self.failure is not None or self._root.is_done(self._since)

    @property
    def drive(self) -> int | Twist | None:
        """What the innermost state with a `drive` says: a behavior's number, or a motion."""
        drives = [s.drive for s in self._states if s in self._since and s.drive is not None]
        return drives[-1] if drives and not self.has_ended else None

    def step(
        self, now: float, readings: Mapping[str, float] | None = None, events: Iterable[str] = ()
    ) -> list[str]:
        """Handle each event, and then look at the conditions once. Gives the events that it sent.

        Conditions move a region by one transition a step at most, so a step always ends.
        """
        self._now = now
        # The chart's scripts share one blackboard, which another machine may have used since.
        self._values |= readings or {}
        for name, value in self._values.items():
            self._blackboard[name] = value
        sent: list[str] = []
        try:
            if not self._since:
                self._enter(self._root, self._root)
                sent += self._settle()
            for event in (*events, None):
                self._react(event)
                sent += self._settle()
        except TreeError as error:
            raise MachineError(str(error)) from None
        self._values = {name: self._blackboard[name] for name in self._values}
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
                # Work that was finished begins anew.
                self._history[state.parent] = (state.is_final and state.parent.initial) or state
        self._act(way.do, way.send)
        self._enter(new, way.target)
        return left

    def _enter(self, top: State, target: State) -> None:
        for state in entered(top, target, self._history):
            self._since[state] = self._now
            self._act(state.entry, state.send)
            self.failure = self.failure or state.failure

    def _act(self, script: Script | None, events: tuple[str, ...]) -> None:
        if script is not None:
            script.run()
        self._sent.extend(events)
