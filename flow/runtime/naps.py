"""Waiting for a timer or a link without a trip through trio, while trio has nothing to do.

After a sleep the processor's caches are cold, and trio's loop then costs as much as the handlers
of a whole control step. Its poller is itself a descriptor, so one `select` can wait for all that
trio would. That needs a look at trio's private state, and where that fails there are no naps.
"""

import math
import select
import time
from collections.abc import Callable, Mapping
from typing import Any

import trio

_SELECT_LIMIT = 1024  # descriptors from here on do not fit
_LONGEST = 3600.0
_POLL_EVERY = 0.001  # seconds for which a busy link may keep trio's own I/O waiting

Readers = Mapping[int, Callable[[], None]]


class Naps:
    def __init__(self, runner: Any, readers: Readers) -> None:
        self._readers = readers
        self._runner = runner
        self._poller: int = runner.io_manager._epoll.fileno()
        self._runnable = runner.runq
        self._next_deadline = runner.deadlines.next_deadline
        self._polled = -math.inf
        self._is_clear = False

    @classmethod
    def if_possible(cls, readers: Readers) -> "Naps | None":
        """Each of `readers` stands in for a task that is waiting for that descriptor."""
        try:
            runner = trio._core._run.GLOBAL_RUN_CONTEXT.runner
            if runner.is_guest or type(runner.clock) is not trio._core._run.SystemClock:
                return None
            naps = cls(runner, readers)
            naps.are_allowed()
            naps._is_last_of_batch()
        except AttributeError:
            return None
        return naps

    def are_allowed(self) -> bool:
        fits = max((self._poller, *self._readers)) < _SELECT_LIMIT
        return fits and not self._runner.waiting_for_idle

    async def let_trio_work(self) -> None:
        await trio.lowlevel.checkpoint()
        self._is_clear = self._is_last_of_batch() and self.are_allowed()

    def _is_last_of_batch(self) -> bool:
        """The tasks that trio is about to run with this one are in no queue."""
        return not any(task._next_send_fn for task in self._runner.tasks)

    def take(self, seconds: float) -> bool:
        """Wait for that long at most, and serve the readers. False if trio must have a turn."""
        self._is_clear = self._is_clear and not self._runnable and self._wait(seconds)
        return self._is_clear

    def _wait(self, seconds: float) -> bool:
        if (deadline := self._next_deadline()) < math.inf:
            if (left := deadline - trio.current_time()) <= 0:
                return False
            seconds = min(seconds, left)
        poller, readers = self._poller, self._readers
        readable = select.select((poller, *readers), (), (), min(max(seconds, 0.0), _LONGEST))[0]
        if readable == [poller]:
            return False
        for descriptor in readable:
            if read := readers.get(descriptor):
                read()
        # The readers' descriptors are in the poller too, so it must be asked again without them.
        if readable and (now := time.monotonic()) > self._polled + _POLL_EVERY:
            self._polled = now
            return not select.select((poller,), (), (), 0)[0]
        return True
