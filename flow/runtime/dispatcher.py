"""The one loop that decides the order of calls."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import Any

import trio

from flow.log.journal import DELIVER
from flow.log.recorder import Recorder
from flow.runtime.clock import Clock
from flow.runtime.schedule import Schedule
from flow.runtime.wires import RESUME_AT

# A turn ends after this long or this many calls, so that trio can do the I/O.
_TURN_SECONDS = 0.001
_TURN_CALLS = 1024


class Dispatcher:
    def __init__(self, clock: Clock, recorders: list[Recorder]) -> None:
        self.clock = clock
        self.schedule = Schedule()
        self.ready: deque[Any] = deque()
        """Wires and jobs, first come first served."""
        self.turn_ends = math.inf
        """Any thread may lower it, to end the turn after the present call."""
        self.turns = 0
        self.after_turn: Callable[[], None] | None = None
        self._recorders = recorders
        self._next_due = math.inf
        self._sleeper: trio.lowlevel.Task | None = None

    def fire_due_timers(self) -> None:
        now = self.clock.now()
        while self.schedule.next_due <= now:
            self.schedule.run_next()

    def take_turn(self) -> None:
        """Make calls until none is ready, or the turn is over."""
        ready, take = self.ready, self.ready.popleft
        source, rate, offset = self.clock.source, self.clock.rate, self.clock.offset
        now = source() * rate + offset
        self.turns += 1
        self.turn_ends = now + _TURN_SECONDS
        for _ in itertools.repeat(None, _TURN_CALLS):
            if not ready:
                break
            item = take()
            node = item.node
            if node.held:
                node.hold_back(item)
                continue
            if item.direct:
                # `Wire.serve` and `LiveNode.call`, inlined for the common case.
                sequence, message = item.queue.popleft()
                if item.is_full and len(item.queue) <= RESUME_AT:
                    item.resume_sender()
                item.delivered += 1
                node.now = now
                if node.recorder:
                    node.recorder.append((DELIVER, now, item.number, sequence))
                inlet = item.inlet
                inlet.latest, handle = message, inlet.handle
                try:
                    if (result := handle(message)) is not None:
                        node.returned(result)
                except BaseException as error:
                    node.raised(error, message)
            else:
                item.serve(now)
            began, now = now, source() * rate + offset
            node.busy += now - began
            if now >= self.turn_ends:
                break
        if self.after_turn:
            self.after_turn()
        for recorder in self._recorders:
            recorder.keep_up()

    def take_turn_early(self) -> None:
        """From the task that received a message, which saves a switch to the main loop."""
        self.take_turn()
        if self.ready or self.schedule.next_due < self._next_due:
            self.wake()

    def wake(self) -> None:
        """Say that there is work. Only for trio's thread."""
        if self._sleeper is not None:
            task, self._sleeper = self._sleeper, None
            trio.lowlevel.reschedule(task)

    async def idle(self, seconds: float) -> None:
        """Wait for `wake`, or for that long. Look for work first: no earlier `wake` is kept."""
        if seconds <= 0:
            await trio.lowlevel.checkpoint()
        else:
            self._sleeper, self._next_due = trio.lowlevel.current_task(), self.schedule.next_due
            with trio.move_on_after(seconds):
                await trio.lowlevel.wait_task_rescheduled(self._abort)

    def _abort(self, _: object) -> trio.lowlevel.Abort:
        self._sleeper = None
        return trio.lowlevel.Abort.SUCCEEDED
