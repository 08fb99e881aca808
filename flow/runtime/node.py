"""One component instance and what the runtime lends it. Runs, replays and tests all use it."""

import copy
import errno
import functools
import hashlib
import inspect
import logging
import math
import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import numpy as np

from flow import limits
from flow.actions.server import Action
from flow.component import Component
from flow.graph.model import NodeSpec
from flow.message import Message
from flow.ports import Input
from flow.runtime.effects import Alarm, Effect, Ended, Read, Scheduled, Sent
from flow.runtime.node_log import NodeLog
from flow.runtime.pairing import Pairing
from flow.sealing.sealer import sealer_for
from flow.text import printable
from flow.yaml.scalars import resolve_path
from flow.yaml.tree import Scalar

Handle = Callable[[Message], None]
_Handler = Callable[[Message], object]  # it should return nothing


class Inlet(Input[Any]):
    """An input as one node has it."""

    def __init__(
        self, declared: Input[Any], wired: bool, returned: Callable[[object], None]
    ) -> None:
        for name in ("message_type", "name", "keep", "max_age", "optional", "latest"):
            setattr(self, name, getattr(declared, name))
        self.wired = wired
        self.handle: _Handler = _ignore
        self._returned = returned

    def deliver(self, message: Message) -> None:
        self.latest = message
        if (result := self.handle(message)) is not None:
            self._returned(result)


class Node:
    """It collects each call's `effects`. A subclass may `report` them at once instead."""

    def __init__(self, spec: NodeSpec, seed: int, folder: Callable[[], Path]) -> None:
        self.spec = spec
        self.name = spec.name
        self.now = 0.0
        self.parameters = dict(spec.parameters)
        self.inlets = {
            name: Inlet(port, name in spec.wired, self.returned)
            for name, port in spec.interface.inputs.items()
        }
        self.effects: list[Effect] = []
        self.attempt = 0
        self.instance: Component
        self._seed = seed
        self._folder = folder
        self._alarms = 0
        self._has_returned_a_message = False

    def start(self) -> None:
        self.make_instance()
        self.instance.start()

    def make_instance(self) -> None:
        assert self.spec.cls is not None
        interface = self.spec.interface
        self.instance = instance = self.spec.cls(**self.parameters)
        instance._flow_node = self
        self._rng: np.random.Generator | None = None
        handles: dict[str, list[_Handler]] = {name: [] for name in self.inlets}
        for method, inputs, within in interface.handlers:
            if within is None:
                handles[inputs[0]].append(getattr(instance, method))
                continue
            ports: list[Input[Any]] = [self.inlets[name] for name in inputs]
            pairing = Pairing(ports, within, getattr(instance, method))
            for position, name in enumerate(inputs):
                handles[name].append(functools.partial(pairing.offer, position))
        for name, inlet in self.inlets.items():
            inlet.latest, inlet.handle = None, _one_after_another(handles[name])
            setattr(instance, name, inlet)
        for name, declared in interface.outputs.items():
            output: Any = copy.copy(declared)
            output.send, output.ready = self.sender(name), functools.partial(self.ready, name)
            setattr(instance, name, output)
        for name, end in interface.actions.items():
            inlet = self.inlets[name]
            if isinstance(end, Action):
                end = end._bind(self, self.sender(name), inlet.handle)
            else:
                end = end._bind(self, self.sender(name), inlet.wired)
            inlet.handle = end._receive
            setattr(instance, name, end)

    def stop(self) -> None:
        try:
            self.instance.stop()
        finally:
            for name in self.spec.interface.actions:
                getattr(self.instance, name)._close()

    def tick(self, method: str) -> None:
        if (result := getattr(self.instance, method)()) is not None:
            self.returned(result)

    def returned(self, result: object) -> None:
        if isinstance(result, Message) and not self._has_returned_a_message:
            self._has_returned_a_message = True
            self.log.warning(
                f"a handler returns a {type(result).__name__}, which goes nowhere\n"
                "  send it: self.OUTPUT.send(message)"
            )

    def assign(self, parameter: str, value: object) -> None:
        self.parameters[parameter] = value
        setattr(self.instance, parameter, copy.deepcopy(value))

    def period_of(self, method: str) -> float:
        period = self.spec.interface.periods[method]
        return float(
            (self.spec.values | self.parameters)[period] if isinstance(period, str) else period
        )

    def report(self, effect: Effect) -> None:
        self.effects.append(effect)

    def take_effects(self) -> list[Effect]:
        effects, self.effects = self.effects, []
        return effects

    def sender(self, port: str) -> Handle:
        is_plain = sealer_for(self.spec.interface.outputs[port].message_type).is_plain

        def send(message: Message) -> None:
            self.report(Sent(port, message if is_plain(message) else self.seal(port, message)[0]))

        return send

    def seal(self, port: str, message: object) -> tuple[Message, int]:
        kind = self.spec.interface.outputs[port].message_type
        sealer = sealer_for(kind)
        if type(message) is not kind:
            raise TypeError(
                f"{self.name}.{port} sends {kind.__name__}, not {type(message).__name__}"
            )
        return sealer.seal(message)

    def ready(self, port: str) -> Awaitable[None]:
        raise TypeError("only a driver waits in ready(): a component is paused between handlers")

    @property
    def rng(self) -> "np.random.Generator":
        if self._rng is None:
            name = int.from_bytes(hashlib.sha256(self.name.encode()).digest()[:16], "little")
            self._rng = np.random.default_rng([name, self.attempt, self._seed])
        return self._rng

    @functools.cached_property
    def log(self) -> "logging.LoggerAdapter[logging.Logger]":
        return NodeLog(self.note)

    def note(self, level: int, text: str) -> None:
        logging.getLogger("flow.node").log(level, "%s: %s", self.name, text)

    @property
    def out(self) -> Path:
        return self._folder()

    def after(self, seconds: float, method: Callable[[], Any]) -> Alarm:
        if not (callable(method) and -math.inf < seconds < math.inf):
            raise ValueError("after() takes a finite number of seconds, and a method to call")
        if inspect.iscoroutinefunction(method):
            raise TypeError("after() takes a plain method, not an async one")
        self._alarms += 1
        delay = max(float(seconds), 0.0)
        alarm = Alarm(self._alarms, delay, self.now + delay, method, self.report)
        self.report(Scheduled(alarm))
        return alarm

    def end(self, reason: str | None) -> None:
        self.report(Ended(reason))

    def read(self, path: str | os.PathLike[str]) -> bytes:
        name = os.fspath(path)
        try:
            content = self.fetch(name)
        except OSError as error:
            self.report(Read(printable(name), error))
            raise
        self.report(Read(printable(name), content))
        return content

    def fetch(self, path: str) -> bytes:
        # A relative path is relative to where it was written: a graph file, or the command line.
        written = [value for _, value in self.spec.written.values() if isinstance(value, Scalar)]
        folders = [value.place.folder for value in written if value.text == path]
        found = resolve_path(path, folders[0] if folders else self.spec.place.folder)
        with Path(found).open("rb") as file:
            content = file.read(limits.READ_FILE_BYTES + 1)
        if len(content) > limits.READ_FILE_BYTES:
            cause = f"it is larger than the limit of {limits.READ_FILE_BYTES // 2**20} MiB"
            raise OSError(errno.EFBIG, cause, found)
        return content


def _ignore(message: Message) -> None:
    pass


def _one_after_another(handlers: list[_Handler]) -> _Handler:
    if len(handlers) <= 1:
        return handlers[0] if handlers else _ignore

    def handle_all(message: Message) -> object:
        results = [handler(message) for handler in handlers]
        return next((result for result in results if result is not None), None)

    return handle_all
