"""The decorators that say when the runtime calls a method."""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, overload

from flow.actions.server import Action, Goal
from flow.message import Message
from flow.ports import Input

S = TypeVar("S")
A = TypeVar("A", bound=Message)
B = TypeVar("B", bound=Message)
C = TypeVar("C", bound=Message)


class OnMessage(NamedTuple):
    ports: tuple[Input[Any] | Action[Any, Any, Any], ...]
    within: float | None


class OnTick(NamedTuple):
    period: float | str


class OnCheck:
    pass


Trigger = OnMessage | OnTick | OnCheck


@overload
def on(a: Input[A], /) -> Callable[[Callable[[S, A], None]], Callable[[S, A], None]]: ...
@overload
def on(
    a: Action[A, B, C], /
) -> Callable[[Callable[[S, Goal[A, B, C]], None]], Callable[[S, Goal[A, B, C]], None]]: ...
@overload
def on(
    a: Input[A], b: Input[B], /, *, within: float
) -> Callable[[Callable[[S, A, B], None]], Callable[[S, A, B], None]]: ...
@overload
def on(
    a: Input[A], b: Input[B], c: Input[C], /, *ports: Input[Any], within: float
) -> Callable[[Callable[..., None]], Callable[..., None]]: ...
def on(*ports: Any, within: float | None = None) -> Callable[[Any], Any]:
    """Call a method for each message on an input, or for each goal of an action.

    With several inputs, call it with one message from each, whose stamps lie `within` seconds of
    each other. No message is used twice.
    """
    kinds = (Input, Action) if len(ports) == 1 else Input
    if not ports or not all(isinstance(port, kinds) for port in ports):
        raise TypeError("flow.on takes inputs declared above it, as in @flow.on(ahead)")
    if len(set(ports)) < len(ports):
        raise TypeError("flow.on was given the same input twice")
    if (len(ports) > 1) != (within is not None):
        raise TypeError("within=SECONDS goes with several inputs: @flow.on(a, b, within=0.05)")
    if within is not None and not within >= 0:
        raise ValueError(f"within is a number of seconds, not {within!r}")
    return lambda method: _mark(method, OnMessage(ports, within), len(ports))


def every(period: float | str) -> Callable[[Callable[[S], None]], Callable[[S], None]]:
    """Call a method every `period` seconds. A string names the parameter that holds the period."""
    if not isinstance(period, str) and not is_period(period):
        raise ValueError(f"flow.every takes positive seconds or a parameter's name, not {period!r}")
    return lambda method: _mark(method, OnTick(period), 0)


def on_check(method: Callable[[S], None]) -> Callable[[S], None]:
    """Call a method when the graph is checked, on an instance that is never started.

    It sees the parameters and which ports are `wired`, may `read`, and raises `InputError`.
    """
    marked: Callable[[S], None] = _mark(method, OnCheck(), 0)
    return marked


def is_period(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf


def runs_when_called(method: object) -> bool:
    """Calling a coroutine function or a generator function runs none of its body."""
    return not (inspect.iscoroutinefunction(method) or inspect.isgeneratorfunction(method))


def triggers_of(method: object) -> tuple[Trigger, ...]:
    return getattr(method, "_flow_triggers", ()) if inspect.isfunction(method) else ()


def _mark(method: Any, trigger: Trigger, arguments: int) -> Any:
    if not runs_when_called(method):
        raise TypeError(
            f"{method.__qualname__} must be a plain method that runs to completion; "
            "only a Driver's run() is async"
        )
    try:
        inspect.signature(method).bind(*[None] * (1 + arguments))
    except TypeError:
        wanted = ", ".join(["self", *["message"] * arguments])
        raise TypeError(f"{method.__qualname__} must take ({wanted})") from None
    method._flow_triggers = (trigger, *triggers_of(method))
    return method
