"""Follow the journal as far as it applies, and run what it does not cover on a clock of its own."""

import math
from collections.abc import Callable
from pathlib import Path

import msgspec

from flow.encoding import decode
from flow.graph.order import groups_upstream_first
from flow.log import journal
from flow.log.merge import Merge, node_called
from flow.log.reader import LogFile, Step
from flow.log.recording import Recording
from flow.parameters import from_plain
from flow.replay.calls import Caller, Recorded
from flow.replay.comparison import Comparison
from flow.replay.node import ReplayNode
from flow.replay.queues import Parcel, ReplayQueue
from flow.replay.rebuild import Rebuilt
from flow.runtime.effects import Alarm
from flow.runtime.schedule import Schedule

_CALLS_AT_ONE_INSTANT = 200_000


class EndlessCycleError(Exception):
    pass


class Engine:
    def __init__(
        self,
        recording: Recording,
        rebuilt: Rebuilt,
        comparison: Comparison,
        folder: Callable[[], Path],
    ) -> None:
        self.now = recording.start
        self.caller = Caller(recording, rebuilt, comparison)
        self.merge = Merge(recording)
        self._rebuilt = rebuilt
        self.comparison = comparison
        self._schedule = Schedule()
        self._going: set[str] = set()
        self._stopping: set[str] = set()
        self._hosts = [log.header.host for log in recording.logs]
        self._restarts: dict[str, int] = {}
        self._unverifiable: set[str] = set()
        self._received: dict[tuple[str, str], int] = {}  # the newest, by host and output
        seed = recording.logs[0].header.seed
        self.nodes = {
            spec.name: ReplayNode(
                spec,
                recording.nodes.get(spec.name),
                seed,
                folder,
                self._schedule,
                self._ring,
                self._tick,
            )
            for spec in rebuilt.running
        }
        for name, node in self.nodes.items():
            node.files.prefers_disk = name in rebuilt.rereading
            node.host = node.host if node.host in self._hosts else self._hosts[0]

        recorded = {
            str(wire): wire
            for log in recording.logs
            for wire in log.header.wires
            if wire.keep is not None
        }
        self._queues: dict[str, ReplayQueue] = {}
        for wire in rebuilt.graph.wires:
            if target := self.nodes.get(wire.target.node):
                before = recorded.get(str(wire)) if target.is_recorded else None
                queue = ReplayQueue(wire, target, rebuilt.types[str(wire)], before)
                self._queues[str(wire)] = queue
                self.caller.queues_from.setdefault(str(wire.source), []).append(queue)

    def take(self, log: LogFile, step: Step) -> None:
        entry, host = step.entry, log.header.host
        kind, now = entry[0], entry[1]
        self._run_own_timers(now + 1e-9 if kind == journal.STOPPING else now)
        self.now = max(self.now, now)
        if kind in journal.CALLS or kind == journal.EXPIRE:
            self._take_call(node_called(log.header, entry), entry, Recorded(log, step.effects))
        elif kind == journal.EMIT:
            self._emit(now, log.header.outputs[entry[2]].name, Parcel(entry[3], entry[4]))
        elif kind == journal.RECEIVE:
            self._receive(host, now, log.header.outputs[entry[2]].name, entry[3], entry[4])
        elif kind in (journal.GO, journal.STOPPING):
            (self._go if kind == journal.GO else self._wind_down)(host, now)
            if self.caller.transcript:
                self.caller.transcript.event(host, entry)
        self._settle()

    def _emit(self, now: float, output: str, parcel: Parcel) -> None:
        # A replay's own log also emits for a component, where it lacked the call that sent.
        sender = self.nodes.get(output.rpartition(".")[0])
        is_replaced = sender and not sender.is_recorded
        if not (is_replaced or self.caller.has_ended_early):
            self.caller.publish(journal.EMIT, now, output, parcel)

    def _receive(self, host: str, now: float, output: str, sequence: int, payload: bytes) -> None:
        """It is in its queues already, unless no log here has its sending."""
        parcel = Parcel(sequence, payload)
        if sequence <= self._received.get((host, output), 0):
            self._receive_again(host, now, output, parcel)
            return
        self._received[host, output] = sequence
        if not (self.merge.has_sent(output, sequence) or self.caller.has_ended_early):
            self.caller.publish(journal.EMIT, now, output, parcel, host)

    def _receive_again(self, host: str, now: float, output: str, parcel: Parcel) -> None:
        """A host that rejoins is sent what is latched, and what it had not acknowledged."""
        recorded = None if self._rebuilt.is_what_if else parcel
        again = None
        for queue in self.caller.queues_from.get(output, ()):
            if queue.node.host == host:
                again = queue.restore(parcel.sequence or 0, recorded) or again
        if again and self.caller.transcript:
            self.caller.transcript.arrival(host, now, output, again)

    def _go(self, host: str, now: float) -> None:
        self._going.add(host)
        self._stopping.discard(host)
        for node in self.nodes.values():
            if node.host == host and not node.is_recorded and not node.owes_stop:
                self._start(node, now, 0, None)
            elif node.host == host and node.is_alive:
                node.arm_tickers(now)

    def _wind_down(self, host: str, now: float) -> None:
        self._going.discard(host)
        self._stopping.add(host)
        for node in self.nodes.values():
            if node.host == host:
                node.timers_run = False

    # Calls that the journal asks for

    def _take_call(self, name: str, entry: journal.Entry, recorded: Recorded) -> None:
        kind, now = entry[0], entry[1]
        node = self.nodes.get(name)
        if node and node.is_recorded and recorded.has(journal.INTERRUPT):
            # It would hang again, and its state is not known from here on.
            self._unverifiable.add(name)
            node.is_alive = node.owes_stop = False
            node.cancel_timers()
            self.caller.notes.append(
                f"{name} was interrupted in a call, and is not replayed past it"
            )
        if name in self._unverifiable or (node is None and name in self._rebuilt.graph.nodes):
            self.caller.play(now, recorded)
        elif (
            node is None or not node.is_recorded or not self._call(node, kind, now, entry, recorded)
        ):
            self.caller.skip(name, now, recorded)
            if node and node.is_alive:
                node.follow_alarms([], recorded.effects)
                if recorded.has(journal.RAISE) and self._rebuilt.is_what_if:
                    node.spare()

    def _call(
        self, node: ReplayNode, kind: str, now: float, entry: journal.Entry, recorded: Recorded
    ) -> bool:
        """Says whether the call still applies."""
        if kind in (journal.DELIVER, journal.EXPIRE):
            wire = recorded.log.header.wires[entry[2]]
            queue = self._queues.get(str(wire))
            return queue is not None and self._take_delivery(queue, kind, now, entry[3], recorded)
        if kind == journal.START:
            if node.is_spared:
                node.is_spared = False
                return False
            self._start(node, now, entry[3], recorded)
            return True
        if kind == journal.STOP:
            if not node.owes_stop or (node.is_spared and node.host not in self._stopping):
                return False
            self._stop(node, now, recorded)
            return True
        if not node.is_alive or self.caller.has_ended_early:
            return False
        if kind == journal.TICK and (method := node.method_for_tick(entry[3])):
            self._make(node, now, recorded, (kind, method), node.tick, method)
        elif kind == journal.ALARM and (alarm := node.take_alarm(entry[3])):
            self._make(node, now, recorded, (kind, alarm.number), alarm.method)
        elif kind == journal.SET and entry[3] in node.spec.interface.parameters:
            value = from_plain(entry[4], node.spec.interface.parameters[entry[3]].annotation)
            self._make(node, now, recorded, (kind, *entry[3:]), node.assign, entry[3], value)
        elif kind == journal.INJECT and (inlet := node.inlets.get(entry[3])):
            try:
                message = decode(entry[4], inlet.message_type)
            except msgspec.DecodeError:
                return False
            self._make(node, now, recorded, (kind, *entry[3:]), inlet.deliver, message)
        else:
            return False
        return True

    def _take_delivery(
        self, queue: ReplayQueue, kind: str, now: float, sequence: int, recorded: Recorded
    ) -> bool:
        for earlier in queue.before(sequence):
            self._deliver(queue, earlier, now, None)
        parcel = queue.take(sequence, now)
        if queue.parcels:
            self.caller.unsettled.append(queue)
        if parcel is None or (kind == journal.EXPIRE and not self._rebuilt.is_what_if):
            return False
        return self._deliver(queue, parcel, now, recorded)

    def _deliver(
        self, queue: ReplayQueue, parcel: Parcel, now: float, recorded: Recorded | None
    ) -> bool:
        node = queue.node
        if not node.is_alive:
            return False
        message = queue.open(parcel)
        if self._rebuilt.is_what_if and queue.is_too_old(message, now):
            return False
        if parcel.is_doubtful:
            self.comparison.doubted.add(node.name)
        inlet = node.inlets[queue.spec.target.port]
        self._make(
            node, now, recorded, (journal.DELIVER, queue.spec, parcel), inlet.deliver, message
        )
        return True

    # Life

    def _start(self, node: ReplayNode, now: float, attempt: int, recorded: Recorded | None) -> None:
        node.cancel_timers()
        node.attempt, node.is_alive, node.owes_stop = attempt, True, True
        node.timers_run = not self.caller.has_ended_early
        self._make(node, now, recorded, (journal.START, attempt), node.start)
        if node.is_alive and node.host in self._going:
            node.arm_tickers(now)
        self.caller.unsettled += [queue for queue in self._queues.values() if queue.parcels]

    def _stop(self, node: ReplayNode, now: float, recorded: Recorded | None) -> None:
        node.is_alive = node.owes_stop = node.timers_run = False
        node.cancel_timers()
        self.caller.call(node, now, recorded, (journal.STOP,), node.stop)

    def _make(
        self,
        node: ReplayNode,
        now: float,
        recorded: Recorded | None,
        entry: tuple[object, ...],
        method: Callable[..., object],
        *arguments: object,
    ) -> None:
        error = self.caller.call(node, now, recorded, entry, method, *arguments)
        raised_then = recorded is not None and recorded.has(journal.RAISE)
        if error:
            node.is_alive = False
            node.cancel_timers()
            if not raised_then and self._rebuilt.is_what_if:
                self._after_new_failure(node, now)
        elif raised_then and self._rebuilt.is_what_if:
            node.spare()
        if self.caller.has_ended_early:
            for other in self.nodes.values():
                other.timers_run = False

    def _after_new_failure(self, node: ReplayNode, now: float) -> None:
        """A restart comes at once here, since the journal has no pause in which to wait."""
        policy, restarts = node.spec.restart, self._restarts.get(node.name, 0)
        if policy and restarts < min(policy.limit, 100):
            self._restarts[node.name] = restarts + 1
            self._stop(node, now, None)
            self._start(node, now, node.attempt + 1, None)
        else:
            self.caller.has_ended_early = True

    def stop_the_rest(self) -> None:
        edges = [(w.source.node, w.target.node) for w in self._rebuilt.graph.wires]
        for group in groups_upstream_first(self._rebuilt.graph.nodes, edges):
            for node in [self.nodes[name] for name in group if name in self.nodes]:
                if not self.caller.is_scoring:
                    # Past a cut, what is under way is handled as at any stop, so files are whole.
                    for queue in self._queues.values():
                        while queue.node is node and queue.parcels:
                            self._deliver(queue, queue.parcels.popleft(), self.now, None)
                if node.owes_stop:
                    self._stop(node, self.now, None)
                    self._settle()

    # Calls that it does not

    def _run_own_timers(self, until: float) -> None:
        calls, instant = 0, math.nan
        while (due := self._schedule.next_due) <= until:
            calls, instant = (calls + 1 if due == instant else 0), due
            if calls > _CALLS_AT_ONE_INSTANT:
                raise EndlessCycleError
            self.now = max(self.now, due)
            self._schedule.run_next()
            self._settle()

    def _ring(self, node: ReplayNode, alarm: Alarm) -> None:
        if self._runs_timers(node):
            self._make(node, self.now, None, (journal.ALARM, alarm.number), alarm.method)

    def _tick(self, node: ReplayNode, method: str, due: float) -> None:
        if self._runs_timers(node):
            self._make(node, due, None, (journal.TICK, method), node.tick, method)

    def _runs_timers(self, node: ReplayNode) -> bool:
        return node.is_alive and node.timers_run and node.host not in self.merge.ended

    def _settle(self) -> None:
        unsettled, calls = self.caller.unsettled, 0
        while unsettled:
            queue = unsettled.popleft()
            if queue.node.is_alive and (parcel := next(queue.unjournalled(), None)):
                self._deliver(queue, parcel, self.now, None)
                if queue.parcels:
                    unsettled.append(queue)
                if (calls := calls + 1) > _CALLS_AT_ONE_INSTANT:
                    unsettled.clear()
                    raise EndlessCycleError
