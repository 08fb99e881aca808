"""Test one component alone."""

import math
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self, TypeVar, overload

from flow.actions.client import ActionClient, Call
from flow.actions.server import Action, Goal
from flow.component import Component
from flow.driver import Driver
from flow.errors import Place, nearest
from flow.graph.model import DEFAULT_HOST, NodeSpec
from flow.interface import interface_of
from flow.message import Message
from flow.parameters import from_plain, to_plain
from flow.ports import Input, Output, Port
from flow.runtime.effects import Alarm, Cancelled, Effect, Ended, Scheduled, Sent
from flow.runtime.node import Node
from flow.runtime.schedule import Schedule, next_on_grid
from flow.sealing.sealer import sealer_for

M = TypeVar("M", bound=Message)


class Harness:
    """One started component, on a clock that begins at 0 and moves only when it is told to.

    `Harness(KeepDistance(gap=0.4))` and `Harness(KeepDistance, gap=0.4)` are the same. What a
    handler raises is raised here. Every input counts as wired, but for those named in `unwired`.
    """

    def __init__(
        self,
        component: Component | type[Component],
        /,
        *,
        unwired: Iterable[str] = (),
        **parameters: object,
    ) -> None:
        cls = component if isinstance(component, type) else type(component)
        if issubclass(cls, Driver):
            raise TypeError(f"{cls.__name__} is a driver: test it in a graph, with run_graph")
        declared = interface_of(cls).parameters
        if not isinstance(component, type):
            parameters = {name: getattr(component, name) for name in declared} | parameters
        cls(**parameters)  # names a parameter that is unknown or missing
        place = Place(cls.__name__, 0, str(Path.cwd()))
        spec = NodeSpec(cls.__name__, cls.__name__, DEFAULT_HOST, place, place, {}, cls=cls)
        for name, value in parameters.items():
            try:
                spec.parameters[name] = from_plain(to_plain(value), declared[name].annotation)
            except ValueError as error:
                raise ValueError(f"{cls.__name__}.{name}: {error}") from None

        optional = {name: port for name, port in spec.interface.inputs.items() if port.optional}
        left_out = {named(name, optional, "optional inputs").name for name in unwired}
        spec.wired = spec.interface.inputs.keys() - left_out

        self.finished = False
        """Whether it has called `finish()`."""
        self.failure: str | None = None
        """The reason that it gave to `fail()`."""
        scratch = tempfile.TemporaryDirectory(prefix="flow-harness-")
        weakref.finalize(self, scratch.cleanup)
        self._node = Node(spec, 0, lambda: Path(scratch.name))
        self._schedule = Schedule()
        self._sent: dict[str, list[Any]] = {name: [] for name in spec.interface.outputs}
        self._stopped = False
        self._under_way: deque[Callable[[], object]] = deque()
        self._goals: dict[str, list[Goal[Any, Any, Any]]] = {}
        self._peers = {name: self._peer_of(end) for name, end in spec.interface.actions.items()}
        self._call(self._node.start)
        for method in spec.interface.periods:
            self._book_tick(method, 0)

    @property
    def now(self) -> float:
        return self._node.now

    @property
    def component(self) -> Any:
        return self._node.instance

    @property
    def out(self) -> Path:
        """The scratch folder that holds its files."""
        return self._node.out

    def feed(self, port: str | Input[M], message: M) -> None:
        """Deliver a message now, unless it is older than the input's `max_age`."""
        inlet = named(port, self._node.inlets, "inputs")
        if not isinstance(message, inlet.message_type):
            wanted = inlet.message_type.__name__
            raise TypeError(f"{inlet.name} takes {wanted}, not {type(message).__name__}")
        if inlet.max_age is None or self.now - message.stamp <= inlet.max_age:
            self._call(inlet.deliver, sealer_for(type(message)).seal(message)[0])

    def advance(self, seconds: float) -> None:
        """Move the clock on, calling each timer that falls due."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"time goes forward by a finite number of seconds, not {seconds}")
        end = self.now + seconds
        while (due := self._schedule.next_due) <= end + 1e-9:
            self._node.now = max(self.now, due)
            self._schedule.run_next()
        self._node.now = max(self.now, end)

    @overload
    def sent(self, port: Output[M]) -> list[M]: ...
    @overload
    def sent(self, port: str) -> list[Any]: ...
    def sent(self, port: str | Output[Any]) -> list[Any]:
        """All that it has sent on an output so far."""
        return list(named(port, self._sent, "outputs"))

    def call(self, action: str, goal: Message, timeout: float | None = None) -> Call[Any, Any]:
        """Call one of its actions, as another node would."""
        clients = {name: peer for name, peer in self._peers.items() if name not in self._goals}
        call: Call[Any, Any] = named(action, clients, "actions").call(goal, timeout=timeout)
        return call

    def goals(self, client: str) -> list[Goal[Any, Any, Any]]:
        """All that it has asked of an action client so far. The test answers them."""
        return list(named(client, self._goals, "action clients"))

    def stop(self) -> None:
        if not self._stopped:
            self._stopped, self._schedule = True, Schedule()
            self._call(self._node.stop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def _peer_of(self, end: Action[Any, Any, Any] | ActionClient[Any, Any, Any]) -> Any:
        def send(message: Message) -> None:
            if not self._stopped:
                self._call(self._node.inlets[end.name].deliver, message)

        if isinstance(end, Action):
            return ActionClient(*end._types)._bind(_Peer(self), send, True)
        return Action(*end._types)._bind(
            _Peer(self), send, self._goals.setdefault(end.name, []).append
        )

    def _call(self, method: Callable[..., object], *arguments: object) -> None:
        # An action's peer may answer at once, and calls must still come one at a time.
        self._under_way.append(lambda: method(*arguments))
        if len(self._under_way) > 1:
            return
        try:
            while self._under_way:
                try:
                    self._under_way[0]()
                finally:
                    for effect in self._node.take_effects():
                        self._apply(effect)
                self._under_way.popleft()
        finally:
            self._under_way.clear()

    def _apply(self, effect: Effect) -> None:
        match effect:
            case Sent(port, message) if port in self._peers:
                self._call(self._peers[port]._receive, message)
            case Sent(port, message):
                self._sent[port].append(message)
            case Scheduled(alarm) if not self._stopped:
                alarm.withdraw = self._schedule.book(alarm.due, lambda: self._ring(alarm))
            case Cancelled(alarm):
                alarm.withdraw()
            case Ended(None):
                self.finished = True
            case Ended(reason):
                self.failure = reason

    def _ring(self, alarm: Alarm) -> None:
        alarm.pending = False
        self._call(alarm.method)

    def _book_tick(self, method: str, count: int) -> None:
        count, due = next_on_grid(0.0, self._node.period_of(method), count, self.now)

        def tick() -> None:
            self._book_tick(method, count)
            self._call(self._node.tick, method)

        self._schedule.book(due, tick)


class _Peer:
    """The node at the other end of a harnessed component's actions."""

    name = "test"

    def __init__(self, harness: Harness) -> None:
        self._harness = harness

    @property
    def now(self) -> float:
        return self._harness.now

    def after(self, seconds: float, method: Callable[[], Any]) -> Any:
        return SimpleNamespace(cancel=self._harness._schedule.book(self.now + seconds, method))


def named(port: str | Port[Any], ports: Mapping[str, Any], kind: str) -> Any:
    name = port if isinstance(port, str) else port.name
    if name not in ports:
        raise KeyError(f"{name} is not one of its {kind}: {nearest(name, ports, kind)}")
    return ports[name]
