"""A driver in a live run: its task, its waiting, and making an actuator safe."""

import contextlib
import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import trio

from flow.driver import Actuator, Driver
from flow.errors import summary_of
from flow.graph.model import NodeSpec
from flow.log import journal
from flow.message import Message
from flow.runtime import failures
from flow.runtime.effects import Effect, Read
from flow.runtime.live_node import LiveNode, State
from flow.runtime.node import Handle

if TYPE_CHECKING:
    from flow.runtime.run import Run


class DriverNode(LiveNode):
    send_kind = journal.EMIT
    instance: Driver

    def __init__(self, spec: NodeSpec, number: int, run: "Run") -> None:
        super().__init__(spec, number, run)
        self.progress: float | None = None
        self.task_is_alive = self._has_last_word = False
        self._scope = trio.CancelScope()
        self._after_task: Callable[[], None] | None = None
        self._room = trio.Event()
        self._thread = threading.get_ident()
        self._is_actuator = spec.cls is not None and issubclass(spec.cls, Actuator)
        # Whoever pops the instance makes it safe, so that happens once, with no lock to wait for.
        self._unsafe: list[Actuator] = []

    @property
    def now(self) -> float:
        return self.dispatcher.clock.now()

    @now.setter
    def now(self, moment: float) -> None:
        pass

    def _on_trio_thread(self, action: Callable[[Any], None], argument: object) -> None:
        if threading.get_ident() == self._thread:
            action(argument)
        else:
            with contextlib.suppress(trio.RunFinishedError):
                self.run.token.run_sync_soon(action, argument)

    def sender(self, port: str) -> Handle:
        publish, run, wake = super().sender(port), self.run, self.dispatcher.wake

        def send(message: Message) -> None:
            if threading.get_ident() != self._thread:
                # Sealed here, so that a mistake raises in its own thread.
                self._on_trio_thread(send, self.seal(port, message)[0])
            elif self._has_last_word or not run.is_stopping:
                publish(message)
                wake()

        return send

    def report(self, effect: Effect) -> None:
        self._on_trio_thread(self.apply, effect)

    def apply(self, effect: Effect) -> None:
        super().apply(effect)
        self.dispatcher.wake()

    def record_effect(self, effect: Any) -> None:
        # A driver acts between calls, and is never replayed. Its files are kept all the same.
        if isinstance(effect, Read) and isinstance(effect.result, bytes):
            self.record((journal.KEEP, effect.path, effect.result))

    # Waiting

    async def sleep(self, seconds: float) -> None:
        if math.isnan(seconds):
            raise ValueError("sleep() takes a number of seconds, not NaN")
        if self.run.sleepers:
            await self.run.sleepers.sleep_until(self.now + seconds)
        else:
            await trio.sleep(max(seconds, 0.0))

    async def ready(self, port: str) -> None:
        outlet = self.outlets[port]
        if self.run.sleepers:
            await self.run.sleepers.wait_until(lambda: not outlet.full)
            return
        await trio.lowlevel.checkpoint()
        while outlet.full or self.run.is_stopping:
            await self._room.wait()

    @property
    def is_paused(self) -> bool:
        return False

    def reconsider(self) -> None:
        super().reconsider()
        self._room.set()
        self._room = trio.Event()

    # Life

    def start(self) -> None:
        self.make_instance()
        try:
            self.instance.start()
        except BaseException:
            # It may have powered something first, and may lack the state that this needs.
            if isinstance(self.instance, Actuator):
                with contextlib.suppress(Exception):
                    self.instance.make_safe()
            raise
        if isinstance(self.instance, Actuator):
            self._unsafe.append(self.instance)
            if self.run.is_stopping:
                self.make_safe()

    def stop(self) -> None:
        self._has_last_word = True
        try:
            super().stop()
        finally:
            self._has_last_word = False

    def make_owed_stop(self) -> None:
        after, self._after_task = self._after_task, None
        if after:
            after()

    def make_safe(self) -> None:
        """For any thread."""
        try:
            actuator = self._unsafe.pop()
        except IndexError:
            return
        self.held = True
        try:
            actuator.make_safe()
        except Exception as error:
            self.run.fail(f"{self.name} could not be made safe: {summary_of(error)}", error)
            self.log.error(failures.traceback_of(error))

    @property
    def takes_calls_ever_again(self) -> bool:
        return super().takes_calls_ever_again and not (self._is_actuator and self.run.is_stopping)

    def become(self, state: State) -> None:
        if state is not State.RUNNING:
            self.make_safe()
            self._scope.cancel()
        super().become(state)

    def go(self, now: float) -> None:
        super().go(now)
        if self.run.sleepers:
            self.dispatcher.schedule.book(now, self._launch)
        else:
            self._launch()

    def _launch(self) -> None:
        if self.state is State.RUNNING and not self.run.is_stopping:
            self.task_is_alive = True
            self._scope = trio.CancelScope(shield=True)
            if self.run.sleepers:
                self.run.sleepers.expect(self.name)
            self.run.nursery.start_soon(self.drive, name=self.name)

    async def drive(self) -> None:
        if self.run.sleepers:
            self.run.sleepers.adopt(self.name)
        try:
            with self._scope:
                await self.instance.run()
        except BaseException as error:
            self.task_is_alive = False
            self.raised(error)
        self.task_is_alive = False
        self.make_owed_stop()
        self.dispatcher.wake()

    def call_stop(self, then: Callable[[], None] | None = None) -> None:
        """Once `run()` has ended, since `stop()` may close what it is using."""
        if self.task_is_alive:
            self._after_task = lambda: LiveNode.call_stop(self, then)
        else:
            super().call_stop(then)
