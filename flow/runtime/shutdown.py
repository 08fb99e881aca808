"""The one way in which a run ends, once its actuators are safe."""

import logging
import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from flow.graph.order import groups_upstream_first
from flow.runtime.live_node import LiveNode, State
from flow.runtime.threaded_node import ThreadedNode

if TYPE_CHECKING:
    from flow.net.parting import Parting
    from flow.runtime.run import Run

logger = logging.getLogger("flow")

_CYCLE_CALLS = 1000  # that a cycle may make beyond what is queued, since it may never drain
_LAST_WORDS_SECONDS = 1.0  # for what an upstream stop() has sent, when the bound has passed


class Shutdown:
    def __init__(self, run: "Run") -> None:
        self._run = run
        self._dispatcher = run.dispatcher
        self._bound_began = time.monotonic()
        self._parting: Parting | None = None
        if run.network:
            from flow.net import parting

            self._parting = parting.Parting(run.network, run)

    async def carry_out(self) -> None:
        run, parting = self._run, self._parting
        for node in run.nodes.values():
            node.cancel_timers()
            if node.state is State.WAITING:
                self._settle_restart(node)
            node.reconsider()
        if parting:
            parting.begin()
            await self._work_while(parting.awaits_any, parting.progress)
        for names, is_cycle in self._groups_of_components():
            group = [run.nodes[name] for name in names if name in run.nodes]
            for node in group:
                await self._drain(group, set(names) if is_cycle else set())
                await self._stop(node)
                if parting:
                    parting.has_stopped(node.name)

        await self._drain(list(run.drivers), set())
        for driver in run.drivers:
            self._finish(driver)
        await self._work_while(lambda: any(driver.task_is_alive for driver in run.drivers))
        for driver in run.drivers:
            driver.make_owed_stop()  # closing its device may be what ends a blocked read
        await self._work_while(lambda: any(driver.task_is_alive for driver in run.drivers))
        if parting:
            await self._work_while(parting.owes, parting.progress)
            parting.end()
        if stuck := [driver.name for driver in run.drivers if driver.task_is_alive]:
            reason = f"the run() of {', '.join(stuck)} does not end when it is cancelled"
            if run.options.handle_signals:
                run.abandon_process(reason)
            logger.warning("waiting, since %s", reason)

    def _settle_restart(self, node: LiveNode) -> None:
        """A run that is done cuts a back-off short, so that what waits for the node is handled."""
        run = self._run
        is_clean = run.is_going and not (run.status or run.was_signalled)
        waiting = sum(len(wire.queue) for wire in node.wires) if run.is_going else 0
        if waiting and is_clean and not (node.in_call or node.spec.is_driver):
            node.begin_again()
            return
        if waiting:
            node.log.warning(f"stopping with {waiting} of its messages not handled")
        node.become(State.STOPPED)

    def _groups_of_components(self) -> list[tuple[list[str], bool]]:
        """Over all hosts, so that none waits for another that is waiting for it."""
        drivers = {driver.name for driver in self._run.drivers}
        drivers |= self._parting.drivers if self._parting else set()
        names = [name for name in self._run.graph.nodes if name not in drivers]
        edges = [(wire.source.node, wire.target.node) for wire in self._run.graph.wires]
        edges = [edge for edge in edges if drivers.isdisjoint(edge)]
        loops = {source for source, target in edges if source == target}
        groups = groups_upstream_first(names, edges)
        return [(group, len(group) > 1 or group[0] in loops) for group in groups]

    async def _drain(self, group: list[LiveNode], cycle: set[str]) -> None:
        wires = [wire for node in group if node.takes_calls_ever_again for wire in node.wires]
        sources = [wire.spec.source for wire in wires if wire.spec.source.node not in cycle]
        parting = self._parting

        def delivered() -> int:
            return sum(wire.delivered for wire in wires)

        most = delivered() + sum(len(wire.queue) for wire in wires) + _CYCLE_CALLS

        def has_work() -> bool:
            if parting and any(parting.awaits(source, final=True) for source in sources):
                return True
            busy = any(node.in_call for node in group) or any(wire.queue for wire in wires)
            return busy and not (cycle and delivered() >= most)

        await self._work_while(has_work, None if cycle else delivered)

    async def _stop(self, node: LiveNode) -> None:
        if node.takes_calls_ever_again and (left := sum(len(wire.queue) for wire in node.wires)):
            node.log.warning(f"stopping with {left} of its messages not handled")
        node.is_closing = True
        node.reconsider()
        await self._work_while(lambda: node.in_call)
        if isinstance(node, ThreadedNode):
            node.abandon()
        self._finish(node)
        # A stop() may take as long as it needs to save its work, until a second Ctrl-C.
        grace = time.monotonic() + _LAST_WORDS_SECONDS / 2
        while node.in_call and not (self._run.in_a_hurry and time.monotonic() > grace):
            await self._work()
        if isinstance(node, ThreadedNode):
            node.abandon()

    def _finish(self, node: LiveNode) -> None:
        self._dispatcher.turns += 1  # progress, for the watcher of signals
        self._run.in_stop_method = True
        node.finish()
        self._run.in_stop_method = False
        self._dispatcher.turns += 1

    async def _work_while(
        self, unfinished: Callable[[], bool], progress: Callable[[], int] | None = None
    ) -> None:
        """Up to the bound. A run that is done begins the bound anew whenever `progress` changes."""
        run, last_words = self._run, time.monotonic() + _LAST_WORDS_SECONDS
        seen = progress() if progress else 0
        while unfinished() and not run.in_a_hurry:
            if progress and run.is_done and progress() != seen:
                seen, self._bound_began = progress(), time.monotonic()
            deadline = max(self._bound_began + run.graph.stop_within, last_words)
            # The wall clock must not change what a simulation does, unless someone is waiting.
            if run.options.fast and not run.was_signalled:
                deadline = math.inf
            if time.monotonic() >= deadline:
                return
            await self._work(unfinished)

    async def _work(self, unfinished: Callable[[], bool] = lambda: True) -> None:
        self._dispatcher.take_turn()
        if unfinished():
            await self._dispatcher.idle(0.0 if self._dispatcher.ready else 0.05)
