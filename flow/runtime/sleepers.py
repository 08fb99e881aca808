"""Drivers under `--fast`: one runs at a time, and the clock waits until all of them sleep."""

import math
from collections.abc import Callable

import trio
from trio.lowlevel import Task

from flow.runtime.dispatcher import Dispatcher


class Sleepers(trio.abc.Instrument):
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._roots: dict[str, Task | None] = {}
        self._asleep: set[Task] = set()
        self._conditions: dict[Task, Callable[[], bool]] = {}
        self._surely_settled = True
        self._advancing: Task | None = None
        self.advance: Callable[[], None] | None = None
        """Moves the run on until a driver wakes."""

    def expect(self, name: str) -> None:
        self._roots[name] = None
        self._surely_settled = False

    def adopt(self, name: str) -> None:
        self._roots[name] = trio.lowlevel.current_task()

    def task_exited(self, task: Task) -> None:
        self._roots = {name: root for name, root in self._roots.items() if root is not task}
        self._dispatcher.wake()

    def awake(self) -> list[str]:
        """The drivers that are not waiting for the runtime."""
        task = self._advancing
        # It has been woken, or a handler has cancelled it.
        if task and (task not in self._asleep or trio.current_effective_deadline() < math.inf):
            return [task.name]
        if self._surely_settled:
            return []
        names = [name for name, root in self._roots.items() if not (root and self._rests(root))]
        self._surely_settled = not names
        return names

    def _rests(self, task: Task) -> bool:
        if not task.child_nurseries:
            return task in self._asleep
        children = [child for nursery in task.child_nurseries for child in nursery.child_tasks]
        # A task that has children and is blocked is taken to be waiting for them.
        waits = task in self._asleep or (bool(children) and task._next_send_fn is None)
        return waits and all(self._rests(child) for child in children)

    def wake_one_whose_wait_is_over(self) -> bool:
        for task, condition in self._conditions.items():
            if condition():
                del self._conditions[task]
                self._wake(task)
                return True
        return False

    async def sleep_until(self, due: float) -> None:
        task = trio.lowlevel.current_task()
        withdraw = (
            self._dispatcher.schedule.book(due, lambda: self._wake(task))
            if due < math.inf
            else None
        )
        await self._park(task, withdraw or (lambda: None))

    async def wait_until(self, condition: Callable[[], bool]) -> None:
        task = trio.lowlevel.current_task()
        self._conditions[task] = condition
        await self._park(task, lambda: self._conditions.pop(task))

    async def _park(self, task: Task, withdraw: Callable[[], object]) -> None:
        def abort(_: object) -> trio.lowlevel.Abort:
            withdraw()
            self._asleep.discard(task)
            self._surely_settled = False
            return trio.lowlevel.Abort.SUCCEEDED

        self._asleep.add(task)
        # If this task is the next to wake, as a player's mostly is, it need not go through trio.
        if self.advance and trio.current_effective_deadline() == math.inf:
            self._advancing = task
            try:
                self.advance()
            finally:
                self._advancing = None
            if task not in self._asleep:
                await trio.lowlevel.checkpoint_if_cancelled()
                return
        self._dispatcher.wake()
        await trio.lowlevel.wait_task_rescheduled(abort)

    def _wake(self, task: Task) -> None:
        self._asleep.remove(task)
        self._surely_settled = False
        if task is not self._advancing:
            trio.lowlevel.reschedule(task)
