"""The main loop of a run, in real time and in simulated time."""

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
_TURNS_AT_ONE_INSTANT = 5_000


async def in_real_time(run: "Run", end: float) -> None:
    dispatcher, clock = run.dispatcher, run.dispatcher.clock
    naps = Naps.if_possible(run.network.readers if run.network else {})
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


async def in_simulated_time(run: "Run", sleepers: Sleepers, end: float) -> None:
    """One thing at a time, each with all that follows from it, so that every run is the same."""
    dispatcher, clock, schedule = run.dispatcher, run.dispatcher.clock, run.dispatcher.schedule
    rested = time.monotonic()
    instant_began = dispatcher.turns
    while not run.is_stopping:
        if sleepers.awake():
            await _wait_for_drivers(run, sleepers)
        elif time.monotonic() - rested > 0.01:
            await trio.lowlevel.checkpoint()
            rested = time.monotonic()
        elif dispatcher.ready:
            dispatcher.take_turn()
            if dispatcher.turns - instant_began == _TURNS_AT_ONE_INSTANT:
                logger.warning("time cannot advance under --fast until the queues drain: a cycle?")
        elif not sleepers.wake_one_whose_wait_is_over():
            due = schedule.next_due
            # A tick that is due at the very end counts, even if rounding puts it just past.
            if due == math.inf or due > end + 1e-9:
                if end < math.inf:
                    clock.jump_to(end)
                run.stop("its time was up" if end < math.inf else "nothing more could happen")
                return
            if due > clock.offset:
                clock.jump_to(due)
                instant_began = dispatcher.turns
            schedule.run_next()


async def _wait_for_drivers(run: "Run", sleepers: Sleepers) -> None:
    patience_ends = time.monotonic() + _PATIENCE_SECONDS
    warned = False
    while sleepers.awake() and not run.is_stopping:
        # With a time-out, since a task that begins to wait for its children says nothing.
        await run.dispatcher.idle(0.0 if warned and run.dispatcher.ready else 0.02)
        if warned:
            run.dispatcher.take_turn()
        elif time.monotonic() > patience_ends and (names := sleepers.awake()):
            warned = True
            logger.warning("--fast is waiting for %s to reach self.sleep()", ", ".join(names))
