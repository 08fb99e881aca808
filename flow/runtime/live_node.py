"""A node in a live run: its queues, timers, failures and restarts."""

import enum
import functools
import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flow.encoding import encode
from flow.errors import summary_of
from flow.graph.model import NodeSpec
from flow.log import journal
from flow.message import Message
from flow.parameters import to_plain
from flow.runtime import failures
from flow.runtime.effects import (
    Alarm,
    Cancelled,
    Effect,
    Ended,
    Interrupted,
    Scheduled,
    Sent,
    entry_for,
)
from flow.runtime.jobs import Job, Ticker
from flow.runtime.node import Handle, Node
from flow.runtime.node_log import line_of
from flow.runtime.wires import Outlet, Wire
from flow.sealing.sealer import sealer_for

if TYPE_CHECKING:
    from flow.runtime.run import Run

_LONGEST_BACKOFF = 30.0
_HEALTHY_AFTER = 60.0  # seconds without a failure, after which earlier ones are forgiven
_line_numbers = itertools.count(1)


class State(enum.Enum):
    WAITING = "waiting"  # to start, or to start again
    STARTING = "starting"
    RUNNING = "running"
    FAILED = "failed"  # and its stop() is still to be called
    STOPPED = "stopped"


class LiveNode(Node):
    # What each hop touches. With this many attributes, the rest are looked up in a dictionary.
    __slots__ = ("busy", "held", "now", "recorder")

    send_kind = journal.SEND
    has_worker = False

    def __init__(self, spec: NodeSpec, number: int, run: "Run") -> None:
        super().__init__(spec, run.seed, run.folder.for_nodes)
        self.number = number
        self.run = run
        self.dispatcher = run.dispatcher
        self.recorder = run.recorders.get(spec.host)
        self.outlets: dict[str, Outlet] = {}
        self.wires: list[Wire] = []
        self.state = State.WAITING
        self.in_call = False  # on a worker
        self.is_closing = False  # its turn to stop has come
        self.held = True
        """Whether it cannot be called now. What comes for it waits in `backlog`."""
        self.backlog: deque[Wire | Job] = deque()
        self.busy = 0.0
        self.ticks = self.skipped_ticks = self.restarts = 0
        self._tickers: dict[str, Ticker] = {}
        self._pending_alarms: dict[int, Alarm] = {}
        self._publishers: dict[str, Handle] = {}
        self._failures = 0
        self._started_at = -math.inf
        self._stopping_after_failure = False

    def add_outlet(self, outlet: Outlet) -> None:
        port = outlet.name.port
        declared = self.spec.interface.outputs[port]
        self.outlets[port] = outlet
        outlet.stalled = outlet.relieved = self.reconsider
        if declared.latch:
            outlet.taps.append(outlet.latch)
        self._publishers[port] = outlet.publisher(
            self.send_kind,
            sealer_for(declared.message_type).is_plain,
            functools.partial(self.seal, port),
            self.dispatcher.ready,
            self.dispatcher.clock,
            self.recorder,
        )

    def sender(self, port: str) -> Handle:
        return self._publishers[port]

    def record(self, entry: journal.Entry) -> None:
        if self.recorder:
            self.recorder.append(entry)

    def note(self, level: int, text: str) -> None:
        super().note(level, text)
        line = line_of(self.dispatcher.clock.now(), self.name, level, text)
        self.run.lines.append((next(_line_numbers), line))
        self.record((journal.LINE, line))

    # Calls

    def call(
        self,
        entry: journal.Entry,
        method: Callable[..., object],
        *arguments: object,
        then: Callable[[], None] | None = None,
    ) -> None:
        self.now = entry[1]
        self.record(entry)
        try:
            method(*arguments)
        except BaseException as error:
            self.raised(error, *arguments)
        if then:
            then()

    def report(self, effect: Effect) -> None:
        self.apply(effect)

    def apply(self, effect: Effect) -> None:
        if isinstance(effect, Sent):
            self._publishers[effect.port](effect.message)
            return
        self.record_effect(effect)
        match effect:
            case Scheduled(alarm) if not self.run.is_stopping and not self._stopping_after_failure:
                self._pending_alarms[alarm.number] = alarm
                job = Job(self, functools.partial(self._ring, alarm))
                alarm.withdraw = self.dispatcher.schedule.book(alarm.due, job.enqueue)
            case Cancelled(alarm):
                self._pending_alarms.pop(alarm.number, None)
                alarm.withdraw()
            case Ended(None):
                self.run.finish(f"{self.name} finished")
            case Ended(reason):
                self.run.fail(f"{self.name} failed: {reason}")

    def record_effect(self, effect: Any) -> None:
        self.record(entry_for(effect))

    def _ring(self, alarm: Alarm, now: float) -> None:
        if self._pending_alarms.pop(alarm.number, None):
            alarm.pending = False
            self.call((journal.ALARM, now, self.number, alarm.number), alarm.method)

    def inject(self, port: str, message: Message) -> None:
        def serve(now: float) -> None:
            entry = (journal.INJECT, now, self.number, port, encode(message))
            self.call(entry, self.inlets[port].deliver, message)

        Job(self, serve).enqueue()

    def change(self, parameter: str, value: object) -> None:
        def serve(now: float) -> None:
            entry = (journal.SET, now, self.number, parameter, to_plain(value))
            self.call(entry, self.assign, parameter, value, then=self.arm_timers)

        Job(self, serve).enqueue()

    # Holding

    @property
    def takes_calls_ever_again(self) -> bool:
        return self.state not in (State.FAILED, State.STOPPED) and not self.is_closing

    @property
    def is_paused(self) -> bool:
        return any(outlet.full for outlet in self.outlets.values())

    def reconsider(self) -> None:
        self.held = self.state is not State.RUNNING or self.in_call or self.is_paused
        if not self.takes_calls_ever_again:
            self.held = True
            while self.backlog:
                self.backlog.popleft().discard()
        elif not self.held and self.backlog:
            self.release_backlog()

    def release_backlog(self) -> None:
        self.dispatcher.ready.extendleft(reversed(self.backlog))
        self.backlog.clear()

    def hold_back(self, item: Wire | Job) -> None:
        if self.takes_calls_ever_again:
            self.backlog.append(item)
        else:
            item.discard()

    def become(self, state: State) -> None:
        self.state = state
        if state is not State.RUNNING:
            self.cancel_timers()
        self.reconsider()

    # Life

    def begin(self) -> None:
        self.become(State.STARTING)
        self._started_at = now = self.dispatcher.clock.now()
        self.call((journal.START, now, self.number, self.attempt), self.start, then=self._begun)

    def _begun(self) -> None:
        if self.state is State.STARTING:
            self.become(State.RUNNING)
            if self.run.is_going:
                self.go(self.dispatcher.clock.now())

    def go(self, now: float) -> None:
        """Every node has started, so time begins to matter."""
        self.arm_timers(now)

    def arm_timers(self, origin: float | None = None) -> None:
        if self.state is not State.RUNNING or self.run.is_stopping:
            return
        for method in self.spec.interface.periods:
            ticker = self._tickers.get(method)
            if ticker is None or ticker.period != self.period_of(method):
                if ticker:
                    ticker.cancel()
                self._tickers[method] = Ticker(self, method, self.now if origin is None else origin)

    def cancel_timers(self) -> None:
        for ticker in self._tickers.values():
            ticker.cancel()
        for alarm in self._pending_alarms.values():
            alarm.withdraw()
        self._tickers.clear()
        self._pending_alarms.clear()

    def finish(self) -> None:
        """Call `stop()`, if this instance has not had it."""
        owed = self.state in (State.RUNNING, State.FAILED)
        self._stopping_after_failure = self.state is State.FAILED
        self.become(State.STOPPED)
        if owed:
            self.call_stop()

    def call_stop(self, then: Callable[[], None] | None = None) -> None:
        self.call((journal.STOP, self.dispatcher.clock.now(), self.number), self.stop, then=then)

    def raised(self, error: BaseException, *given: object) -> None:
        error = failures.only_cause(error)
        self.record_effect(error)
        if self._stopping_after_failure:
            # Usually only because start() never set its state up.
            self.log.info(f"stop() raised too: {summary_of(error)}")
            return
        first_start = self.state is State.STARTING and not self.run.is_going
        bad_input = failures.bad_input_in(error)
        reason = f"{self.name} failed: {bad_input or summary_of(error)}"
        if isinstance(error, Interrupted | KeyboardInterrupt):
            reason = f"{self.name} was interrupted in a call that had not returned"
            if isinstance(error, KeyboardInterrupt):
                self.run.interruption = error
        if bad_input and first_start:
            self.run.refuse(f"{bad_input}\n  (in the node {self.name})")
        elif isinstance(error, Exception) and self._may_restart():
            self._restart(bad_input or failures.traceback_of(error, given))
            return
        else:
            # First, since it makes the actuators safe, and printing can block.
            self.run.fail(reason, error)
            if not bad_input:
                self.log.error(failures.traceback_of(error, given))
        if self.state is not State.STOPPED:
            self.become(State.FAILED)

    def _may_restart(self) -> bool:
        if self.dispatcher.clock.now() - self._started_at > _HEALTHY_AFTER:
            self._failures = 0
        policy = self.spec.restart
        return policy is not None and self._failures < policy.limit and not self.run.is_stopping

    def _restart(self, report: str) -> None:
        policy = self.spec.restart
        assert policy is not None
        longest = max(_LONGEST_BACKOFF, policy.backoff)
        wait = min(policy.backoff * 2.0 ** min(self._failures, 60), longest)
        self._failures += 1
        self.become(State.WAITING)
        self.log.error(report)
        self.log.warning(f"restarting in {wait:g} s ({self._failures} of {policy.limit})")
        self._stopping_after_failure = True
        due = self.dispatcher.clock.now() + wait
        self.call_stop(then=lambda: self._book_restart(due))

    def _book_restart(self, due: float) -> None:
        self._stopping_after_failure = False
        self.dispatcher.schedule.book(due, self._end_back_off)
        self.dispatcher.wake()

    def _end_back_off(self) -> None:
        if self.state is State.WAITING and not self.run.is_stopping:
            self.begin_again()

    def begin_again(self) -> None:
        self.attempt += 1
        self.restarts += 1
        for wire in self.wires:
            if wire.outlet.last and not wire.queue:
                wire.queue.append(wire.outlet.last)
                self.backlog.appendleft(wire)
        self.begin()
