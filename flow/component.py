"""The base of every node that a replay can run again."""

import copy
import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from flow.class_mistakes import refuse_clashes
from flow.errors import nearest, not_in_a_run
from flow.interface import interface_of
from flow.timer import Timer

if TYPE_CHECKING:
    import numpy as np

    from flow.runtime.node import Node


class _OutsideARun:
    """Stands for a component's node until the runtime gives it one."""

    def __get__(self, component: object, owner: type) -> Any:
        if component is None:
            return self
        raise not_in_a_run(owner.__name__)


class Component:
    """A function of the messages and ticks that it is given, in the order given.

    Public annotated attributes are parameters. State lives in `_underscore` attributes that
    `start()` sets up. Time, randomness and files come from `now`, `rng` and `read` alone.
    """

    _flow_node: "Node" = cast("Node", _OutsideARun())

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__ != "flow.driver":
            refuse_clashes(cls)

    def __init__(self, **parameters: object) -> None:
        declared = interface_of(type(self)).parameters
        for name in parameters.keys() - declared.keys():
            fix = nearest(name, declared, "parameters")
            raise TypeError(f"{type(self).__name__} has no parameter {name}: {fix}")
        for name, parameter in declared.items():
            if name not in parameters and parameter.required:
                raise TypeError(f"{type(self).__name__} needs the parameter {name}")
            # A copy, so that a list changed by one instance is fresh for the next.
            setattr(self, name, copy.deepcopy(parameters.get(name, parameter.default)))

    def start(self) -> None:
        """Set up state. It runs before any handler, and may send."""

    def stop(self) -> None:
        """Clean up. It runs on every way out, and may still send."""

    @property
    def now(self) -> float:
        """Seconds on the graph's clock, fixed during a call."""
        return self._flow_node.now

    @property
    def rng(self) -> "np.random.Generator":
        """Random numbers, seeded from the run's seed and the node's name."""
        return self._flow_node.rng

    @property
    def log(self) -> "logging.LoggerAdapter[logging.Logger]":
        """A standard logger whose lines are shown, and kept in the log."""
        return self._flow_node.log

    @property
    def out(self) -> Path:
        """The folder for this node's files: the run's folder, or a scratch one in a replay."""
        return self._flow_node.out

    def read(self, path: str | PathLike[str]) -> bytes:
        """A file's bytes. They are kept in the log, and served from it in a replay."""
        return self._flow_node.read(path)

    def after(self, seconds: float, method: Callable[[], Any]) -> Timer:
        """Call `method` once, `seconds` from now."""
        return self._flow_node.after(seconds, method)

    def finish(self) -> None:
        """End the run, with status 0."""
        self._flow_node.end(None)

    def fail(self, reason: str) -> None:
        """End the run, with status 1 and this reason."""
        self._flow_node.end(str(reason))
