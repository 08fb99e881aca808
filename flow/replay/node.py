"""A node in a replay: its files come from the log, and its timers from the journal."""

import math
from collections.abc import Callable
from pathlib import Path

from flow.graph.model import NodeSpec
from flow.log import journal
from flow.log.header import NodeInfo
from flow.replay.files import RecordedFiles
from flow.runtime.effects import Alarm, Cancelled, Effect, Scheduled
from flow.runtime.node import Node
from flow.runtime.node_log import line_of
from flow.runtime.schedule import Schedule, next_on_grid

Ring = Callable[["ReplayNode", Alarm], None]
Tick = Callable[["ReplayNode", str, float], None]


class ReplayNode(Node):
    """A timer that the journal does not know, or knows with another period, runs on `schedule`."""

    def __init__(
        self,
        spec: NodeSpec,
        before: NodeInfo | None,
        seed: int,
        folder: Callable[[], Path],
        schedule: Schedule,
        ring: Ring,
        tick: Tick,
    ) -> None:
        super().__init__(spec, seed, folder)
        self.is_recorded = before is not None and not before.driver
        self.host = before.host if before else spec.host
        self.now = -math.inf
        self.is_alive = False
        self.owes_stop = False
        self.is_spared = False
        """Whether it failed in the log but not now, so that its restart no longer applies."""
        self.timers_run = True
        """Those on `schedule`. A worker's last tick may be journalled after timers have stopped."""
        self.files = RecordedFiles()
        self.lines: list[dict[str, object]] = []
        """What the present call has logged."""
        self._schedule, self._ring, self._tick = schedule, ring, tick
        self._recorded_periods = dict(before.periods) if before and self.is_recorded else {}
        self._followed: dict[str, str] = {}
        self._tickers: dict[str, Callable[[], None]] = {}
        self._journalled: dict[int, Alarm] = {}
        self._loose: set[Alarm] = set()

    def fetch(self, path: str) -> bytes:
        return self.files.fetch(path, super().fetch)

    def note(self, level: int, text: str) -> None:
        super().note(level, text)
        self.lines.append(line_of(self.now, self.name, level, text))

    # Periodic timers

    def arm_tickers(self, origin: float) -> None:
        periods = {method: self.period_of(method) for method in self.spec.interface.periods}
        recorded = self._recorded_periods
        self._followed = {m: m for m, period in recorded.items() if periods.get(m) == period}
        for old in [method for method in recorded if method not in periods]:
            renamed = [m for m in periods if m not in recorded and periods[m] == recorded[old]]
            if free := [m for m in renamed if m not in self._followed.values()]:
                self._followed[old] = free[0]
        for method, period in periods.items():
            if method in self._followed.values():
                self._tickers.pop(method, lambda: None)()
            elif method not in self._tickers and self.timers_run:
                self._book_tick(method, origin, period, 0, origin)

    def _book_tick(self, method: str, origin: float, period: float, count: int, now: float) -> None:
        count, due = next_on_grid(origin, period, count, now)

        def fire() -> None:
            if self.timers_run:
                self._book_tick(method, origin, period, count, due)
            self._tick(self, method, due)

        self._tickers[method] = self._schedule.book(due, fire)

    def method_for_tick(self, recorded: str) -> str | None:
        return self._followed.get(recorded)

    def assign(self, parameter: str, value: object) -> None:
        super().assign(parameter, value)
        for method, period in self.spec.interface.periods.items():
            if period == parameter and method in self._recorded_periods:
                self._recorded_periods[method] = self.period_of(method)
        self.arm_tickers(self.now)

    # Alarms

    def follow_alarms(self, effects: list[Effect], recorded: list[journal.Entry]) -> None:
        """Match the alarms that a call has set with those that it set in the log."""
        expected = [entry for entry in recorded if entry[0] == journal.AFTER]
        for effect in effects:
            if isinstance(effect, Scheduled):
                delay = effect.alarm.delay
                same = (
                    e for e in expected if math.isclose(e[2], delay, rel_tol=1e-9, abs_tol=1e-9)
                )
                if entry := next(same, None):
                    expected.remove(entry)
                    self._journalled[entry[1]] = effect.alarm
                else:
                    self._book_alarm(effect.alarm)
            elif isinstance(effect, Cancelled):
                effect.alarm.withdraw()
                self._loose.discard(effect.alarm)
        for entry in recorded:
            if entry[0] == journal.CANCEL and entry[1] in self._journalled:
                self._book_alarm(self._journalled.pop(entry[1]))

    def _book_alarm(self, alarm: Alarm) -> None:
        def fire() -> None:
            self._loose.discard(alarm)
            alarm.pending = False
            self._ring(self, alarm)

        if alarm.pending and self.timers_run:
            self._loose.add(alarm)
            alarm.withdraw = self._schedule.book(alarm.due, fire)

    def take_alarm(self, number: int) -> Alarm | None:
        alarm = self._journalled.pop(number, None)
        if alarm is None or not alarm.pending:
            return None
        alarm.pending = False
        return alarm

    def spare(self) -> None:
        self.is_spared = True
        for number in list(self._journalled):
            self._book_alarm(self._journalled.pop(number))

    def cancel_timers(self) -> None:
        for withdraw in [*self._tickers.values(), *(alarm.withdraw for alarm in self._loose)]:
            withdraw()
        self._tickers.clear()
        self._loose.clear()
        self._journalled.clear()
