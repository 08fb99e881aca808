"""The main loop of a run, in real time and in simulated time."""

import functools
import logging
import math
import time
from typing import TYPE_CHECKING

import trio

from flow.runtime.naps import Naps
from flow.runtime.sleepers import Sleepers

if TYPE_CHECKING:
    from flow.runtime.run import Run

logger = logging.getLogger("flow")

_PATIENCE_SECONDS = 2.0
_REST_EVERY = 0.01
_TURNS_AT_ONE_INSTANT = 5_000


async def in_real_time(run: "Run", end: float) -> None:
    dispatcher, clock = run.dispatcher, run.dispatcher.clock
    naps = Naps.if_possible(run.network.reception.readers if run.network else {})
    while not run.is_stopping:
        if clock.now() >= end:
            run.stop("its time was up")
            return
        dispatcher.fire_due_timers()
        dispatcher.take_turn()
        wait = 0.0 if dispatcher.ready else min(dispatcher.schedule.next_due, end) - clock.now()
        if run.is_stopping or (naps and naps.take(wait)):
            continue
        if naps and naps.are_allowed():
            await naps.let_trio_work()
        else:
            await dispatcher.idle(wait)


class SimulatedTime:
    """One thing at a time, each with all that follows from it, so that every run is the same."""

    def __init__(self, run: "Run", sleepers: Sleepers, end: float) -> None:
        self._run, self._sleepers, self._end = run, sleepers, end
        self._dispatcher = run.dispatcher
        self._instant_began = run.dispatcher.turns
        self._rest_at = 0.0

    async def keep(self) -> None:
        # In this task's context, lest a driver's `np.errstate` or the like reach into handlers.
        context = trio.lowlevel.current_task().context
        self._sleepers.advance = functools.partial(context.run, self._advance)
        try:
            while not self._run.is_stopping:
                self._advance()
                if self._sleepers.awake():
                    await self._wait_for_drivers()
                elif not self._run.is_stopping:
                    await trio.lowlevel.checkpoint()
                    self._rest_at = time.monotonic() + _REST_EVERY
        finally:
            self._sleepers.advance = None

    def _advance(self) -> None:
        """Until a driver is awake, the run is stopping, or trio is owed a turn."""
        run, sleepers, dispatcher = self._run, self._sleepers, self._dispatcher
        while not (run.is_stopping or sleepers.awake() or time.monotonic() > self._rest_at):
            if dispatcher.ready:
                dispatcher.take_turn()
                if dispatcher.turns - self._instant_began == _TURNS_AT_ONE_INSTANT:
                    logger.warning(
                        "time cannot advance under --fast until the queues drain: a cycle?"
                    )
            elif not sleepers.wake_one_whose_wait_is_over():
                self._jump()

    def _jump(self) -> None:
        clock, schedule, end = self._dispatcher.clock, self._dispatcher.schedule, self._end
        due = schedule.next_due
        # A tick that is due at the very end counts, even if rounding puts it just past.
        if due == math.inf or due > end + 1e-9:
            if end < math.inf:
                clock.jump_to(end)
            self._run.stop("its time was up" if end < math.inf else "nothing more could happen")
            return
        if due > clock.offset:
            clock.jump_to(due)
            self._instant_began = self._dispatcher.turns
        schedule.run_next()

    async def _wait_for_drivers(self) -> None:
        run, sleepers, dispatcher = self._run, self._sleepers, self._dispatcher
        patience_ends = time.monotonic() + _PATIENCE_SECONDS
        warned = False
        while sleepers.awake() and not run.is_stopping:
            # With a time-out, since a task that begins to wait for its children says nothing.
            await dispatcher.idle(0.0 if warned and dispatcher.ready else 0.02)
            if warned:
                dispatcher.take_turn()
            elif time.monotonic() > patience_ends and (names := sleepers.awake()):
                warned = True
                logger.warning("--fast is waiting for %s to reach self.sleep()", ", ".join(names))
