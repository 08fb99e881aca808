"""The beat by which links ping, notice silence and slew the clock."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import trio

from flow.net.session import TICK_SECONDS
from flow.runtime.schedule import next_on_grid

if TYPE_CHECKING:
    from flow.runtime.run import Run

_SYNC_EVERY = 0.02


class Ticks:
    """While the nodes' timers run, it is one of them, so that one wake-up serves all.

    Before and after that, and while the clocks are being compared, it is a task.
    """

    def __init__(self, tick: Callable[[], None], is_syncing: Callable[[], bool]) -> None:
        self.run: Run | None = None
        self._tick, self._is_syncing = tick, is_syncing
        self._left_the_timers = trio.Event()

    async def keep(self) -> None:
        while True:
            await trio.sleep(_SYNC_EVERY if self._is_syncing() else TICK_SECONDS)
            self._left_the_timers = trio.Event()
            self._beat()
            await self._left_the_timers.wait()

    def leave_the_timers(self) -> None:
        self._left_the_timers.set()

    def _beat(self) -> None:
        self._tick()
        run = self.run
        if run is None or not run.is_going or run.is_stopping or self._is_syncing():
            self.leave_the_timers()
            return
        _, due = next_on_grid(run.went, TICK_SECONDS, 0, run.clock.now())
        run.dispatcher.schedule.book(due, self._beat)
        run.dispatcher.wake()
