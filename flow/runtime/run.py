"""One run of a graph, from its first start() to its closed log."""

import contextlib
import gc
import logging
import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import trio

from flow.errors import InputError, summary_of
from flow.graph.model import Graph, PortName
from flow.log import journal
from flow.log.header import Ending, describe_graph, new_header
from flow.log.host_logs import open_logs, schemas_in
from flow.log.recorder import Recorder
from flow.message import Message
from flow.runtime import failures, pacing
from flow.runtime.dispatcher import Dispatcher
from flow.runtime.driver_node import DriverNode
from flow.runtime.folder import RunFolder
from flow.runtime.live_node import LiveNode, State
from flow.runtime.options import Options
from flow.runtime.origin import new_origin
from flow.runtime.quota import keep_quota
from flow.runtime.shutdown import Shutdown
from flow.runtime.signals import stop_on_signals
from flow.runtime.sleepers import Sleepers
from flow.runtime.statistics import RunResult, Statistics, gather
from flow.runtime.threaded_node import ThreadedNode
from flow.runtime.wires import Outlet, Wire
from flow.text import printable

if TYPE_CHECKING:
    from flow.net.network import Network

# By default a busy worker keeps the interpreter for 5 ms, and timers are that late.
_SWITCH_INTERVAL = 0.0002


class Run:
    nursery: trio.Nursery

    def __init__(self, graph: Graph, options: Options, network: "Network | None" = None) -> None:
        """For trio's thread. With a `network` it runs one host. Raises `InputError`."""
        self.graph = graph
        self.options = options
        self.network = network
        self.token = trio.lowlevel.current_trio_token()
        self.is_going = self.is_stopping = self.is_closing_logs = False
        # Set by finish(); by a first and a second Ctrl-C; and while a stop() runs.
        self.was_finished = self.was_signalled = self.in_a_hurry = self.in_stop_method = False
        self.ends_everywhere = True
        """False if this host is only leaving the run."""
        self.lines: deque[tuple[int, dict[str, object]]] = deque(maxlen=200)
        """The latest log lines, with rising numbers."""
        self.interruption: KeyboardInterrupt | None = None
        self.status, self.reason = 0, ""
        self._error: BaseException | None = None
        self._verdict = threading.Lock()

        self._is_first = network is None or network.is_first
        origin = (network and network.origin()) or new_origin(graph, options)
        self.id, self.seed, self.clock = origin.run, origin.seed, origin.clock
        self.start = origin.start
        self.went = origin.start
        """When every node had started, and timers and drivers began."""
        self.hosts = [network.host] if network else list(graph.hosts)
        self.folder = RunFolder(options.out, Path(graph.recipe.root).stem)
        # Each earlier process has a log of its own, and may have left files.
        suffix = f".{origin.incarnation + 1}" * bool(origin.incarnation)
        if self._is_first:
            self.folder.refuse_if_used()
        else:
            self.folder.join(
                origin.run, origin.folder, f"{self.hosts[0]}{suffix}" if suffix else ""
            )

        info = describe_graph(graph)
        self.recorders: dict[str, Recorder] = {}
        if options.record:
            header = new_header(
                graph, info, self.id, self.seed, self.start, options.fast, origin.incarnation
            )
            self.recorders = open_logs(
                self.folder.make(), self.hosts, header, schemas_in(graph), suffix
            )
        self.dispatcher = Dispatcher(self.clock, list(self.recorders.values()))
        self.sleepers = Sleepers(self.dispatcher) if options.fast else None
        names = [PortName.parse(output.name) for output in info.outputs]
        base = origin.incarnation << journal.SEQUENCE_BITS
        self.outlets = {name: Outlet(name, number, base) for number, name in enumerate(names)}
        self.nodes: dict[str, LiveNode] = {}
        self._assemble()
        if network:
            network.attach(self)

    def _assemble(self) -> None:
        for number, spec in enumerate(self.graph.nodes.values()):
            if spec.host not in self.hosts:
                continue
            # Under --fast calls take no time, so a worker would only be waited for.
            is_threaded = spec.thread and not self.options.fast
            kind = DriverNode if spec.is_driver else ThreadedNode if is_threaded else LiveNode
            node = self.nodes[spec.name] = kind(spec, number, self)
            for port in spec.interface.outputs:
                node.add_outlet(self.outlets[PortName(spec.name, port)])
        self.drivers = [node for node in self.nodes.values() if isinstance(node, DriverNode)]
        copied = set()
        for number, wire in enumerate(self.graph.wires):
            if wire.target.node not in self.nodes:
                continue
            outlet, node = self.outlets[wire.source], self.nodes[wire.target.node]
            Wire(wire, number, outlet, node)
            # Each host's log holds what came to it, so that it replays alone.
            is_copied = self.graph.crosses_hosts(wire) and wire.source.node in self.nodes
            if is_copied and node.recorder and (outlet, node.recorder) not in copied:
                copied.add((outlet, node.recorder))
                outlet.taps.append(self._receipt(outlet, node.recorder))

    def _receipt(self, outlet: Outlet, recorder: Recorder) -> Callable[[int, Message], None]:
        return lambda sequence, message: recorder.append(
            (journal.RECEIVE, self.clock.now(), outlet.number, sequence, message)
        )

    def statistics(self) -> Statistics:
        links = self.network.links if self.network else {}
        return gather(
            self.nodes.values(), {peer: link.statistics() for peer, link in links.items()}
        )

    # Ending. All of these are for any thread.

    @property
    def is_done(self) -> bool:
        """Whether it is ending because its work is finished, so that nobody is in a hurry."""
        return self.was_finished and not (self.status or self.was_signalled)

    def finish(self, reason: str) -> None:
        self.was_finished = True
        self._end(0, reason, None, True)

    def stop(self, reason: str) -> None:
        """On any host but the first, this only leaves the run."""
        self._end(0, reason, None, self._is_first)

    def fail(self, reason: str, error: BaseException | None = None) -> None:
        self._end(1, reason, error, True)

    def refuse(self, reason: str) -> None:
        self._end(2, reason, None, self._is_first)

    def _end(self, status: int, reason: str, error: BaseException | None, everywhere: bool) -> None:
        with self._verdict:
            if not self.is_stopping:
                self.ends_everywhere = everywhere
            # The first reason stands, but a failure on the way out spoils a clean end.
            if not self.is_stopping or (status and not self.status):
                self.status, self.reason, self._error = status, reason, error
            self.is_stopping = True
        self.dispatcher.turn_ends = -math.inf
        for driver in self.drivers:
            driver.make_safe()
        with contextlib.suppress(trio.RunFinishedError):
            self.token.run_sync_soon(self.dispatcher.wake)

    # Running

    async def execute(self, started: Callable[[], None] = lambda: None) -> RunResult:
        """Raises `InputError` if a node refuses its input in `start()`."""
        with self._surroundings():
            try:
                async with trio.open_nursery() as self.nursery:
                    if self.options.quota is not None and self.folder.path:
                        quota, recorders = self.options.quota, self.recorders.values()
                        self.nursery.start_soon(keep_quota, self.folder.path, quota, recorders)
                    await self._run_then_shut_down(started)
                    self.nursery.cancel_scope.cancel()
            except BaseExceptionGroup as group:
                raise failures.only_cause(group) from None
            finally:
                with trio.CancelScope(shield=True):
                    await trio.to_thread.run_sync(self.close_logs)
        if self.interruption:
            raise self.interruption
        if self.status == 2:
            self.folder.take_back([recorder.path for recorder in self.recorders.values()])
            raise InputError(self.reason)
        seconds, statistics = self.clock.now() - self.went, self.statistics()
        return RunResult(
            self.status, self.reason, seconds, self.folder.path, statistics, self._error
        )

    @contextlib.contextmanager
    def _surroundings(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_INTERVAL)
            stack.callback(gc.unfreeze)
            if self.options.handle_signals:
                stack.enter_context(stop_on_signals(self))
            if self.sleepers:
                trio.lowlevel.add_instrument(self.sleepers)
                stack.callback(trio.lowlevel.remove_instrument, self.sleepers)
            for node in self.nodes.values():
                if isinstance(node, ThreadedNode):
                    stack.callback(node.dismiss_worker)
            yield

    async def _run_then_shut_down(self, started: Callable[[], None]) -> None:
        try:
            await self._start_nodes()
            if self.status != 2:
                started()
            end = self.went + (math.inf if self.options.duration is None else self.options.duration)
            if self.sleepers:
                await pacing.SimulatedTime(self, self.sleepers, end).keep()
            else:
                await pacing.in_real_time(self, end)
        except Exception as error:
            self.fail(f"Flow itself failed: {summary_of(error)}", error)
            raise
        finally:
            self.stop("it was cancelled")
            self._record_everywhere((journal.STOPPING, self.clock.now()))
            with trio.CancelScope(shield=True):
                await Shutdown(self).carry_out()

    async def _start_nodes(self) -> None:
        for node in self.nodes.values():
            if self.is_stopping and (self.status or self.was_signalled):
                return
            self.dispatcher.turns += 1
            node.begin()
            while node.in_call and node.state is State.STARTING and not self.was_signalled:
                await self.dispatcher.idle(math.inf)
        if self.network and not self.status:
            self.network.nodes_have_started()
            while not (self.network.may_go() or (self.is_stopping and not self.was_finished)):
                await self.dispatcher.idle(math.inf)
        if self.is_stopping:
            return
        # A full collection that visited every imported module would stall timers for tens of ms.
        gc.freeze()
        if self._is_first and not self.options.fast:
            self.clock.release()
        self.is_going, self.went = True, self.clock.now()
        self._record_everywhere((journal.GO, self.went))
        for node in self.nodes.values():
            node.go(self.went)
        if self.network:
            self.network.go()

    def _record_everywhere(self, entry: journal.Entry) -> None:
        for recorder in self.recorders.values():
            recorder.append(entry)

    def abandon_process(self, reason: str, unfinished_call: bool = False) -> NoReturn:
        """For code that nothing can end. Only a run that has the process to itself may do this."""
        self.fail(reason)
        logging.getLogger("flow").error("%s: closing the log, and leaving", reason)
        self.close_logs(unfinished_call)
        logging.shutdown()
        os._exit(1)

    def close_logs(self, unfinished_call: bool = False) -> None:
        self.is_closing_logs = True
        if unfinished_call:
            self._record_everywhere((journal.INTERRUPT,))
        statistics = self.statistics()
        ending = Ending(self.clock.now(), self.status, printable(self.reason), statistics)
        for recorder in self.recorders.values():
            recorder.close(ending)
