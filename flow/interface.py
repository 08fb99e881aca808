"""What a component class declares: parameters, ports and handlers."""

import inspect
import typing
from dataclasses import dataclass
from typing import Any

import msgspec

from flow import class_mistakes
from flow.actions.client import ActionClient
from flow.actions.protocol import End
from flow.actions.server import Action
from flow.caching import per_class
from flow.errors import nearest
from flow.handlers import OnCheck, OnMessage, OnTick, Trigger, runs_when_called, triggers_of
from flow.parameters import Parameter, refuse_unreadable
from flow.ports import Input, Output, Port
from flow.sealing.sealer import sealer_for

_End = Action[Any, Any, Any] | ActionClient[Any, Any, Any]
_Triggers = list[tuple[str, Trigger]]  # each with its method


class Handler(typing.NamedTuple):
    method: str
    inputs: tuple[str, ...]
    within: float | None


@dataclass(frozen=True)
class Interface:
    parameters: dict[str, Parameter]
    inputs: dict[str, Input[Any]]
    outputs: dict[str, Output[Any]]
    actions: dict[str, _End]
    """Each is also an input and an output of the same name, which carry its messages."""
    handlers: tuple[Handler, ...]
    periods: dict[str, float | str]  # by method: seconds, or the parameter that holds them
    checks: tuple[str, ...]


@per_class
def interface_of(cls: type) -> Interface:
    """Raises TypeError if the declarations do not fit together."""
    members = {
        name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()
    }
    for name, member in members.items():
        class_mistakes.refuse_misdeclared_port(cls, name, member)
    inputs = {name: port for name, port in members.items() if isinstance(port, Input)}
    outputs = {name: port for name, port in members.items() if isinstance(port, Output)}
    actions = {name: end for name, end in members.items() if isinstance(end, Action | ActionClient)}
    for name, end in actions.items():
        inputs[name], outputs[name] = _ports_under(end)
    for name, port in [*inputs.items(), *outputs.items()]:
        if port.name != name:
            raise TypeError(f"{cls.__name__}.{name} and {port.name} are one port: declare each")
        sealer_for(port.message_type)  # refuses a field that no message can hold
    class_mistakes.refuse_assignments_to_ports(cls, members, inputs.keys() | outputs.keys())
    parameters = _parameters(cls, members)

    triggers = _triggers(cls, members)
    handlers = _handlers(cls, triggers, inputs)
    for name, end in actions.items():
        if isinstance(end, Action) and all(name not in handler.inputs for handler in handlers):
            raise TypeError(
                f"nothing serves {cls.__name__}.{name}: add a method with @flow.on({name})"
            )
    periods = _periods(cls, triggers, parameters)
    checks = tuple(method for method, trigger in triggers if isinstance(trigger, OnCheck))
    return Interface(parameters, inputs, outputs, actions, handlers, periods, checks)


def _ports_under(end: _End) -> tuple[Input[Any], Output[Any]]:
    if isinstance(end, Action):
        hears, says = Input(end._request, optional=True), Output(end._reply)
    else:
        hears, says = Input(end._reply, optional=end.optional), Output(end._request)
    hears.name = says.name = end.name
    return hears, says


def _triggers(cls: type, members: dict[str, Any]) -> _Triggers:
    by_method: dict[str, tuple[Trigger, ...]] = {}
    for base in reversed(cls.__mro__):
        # An override with no decorator keeps the triggers of the method that it replaces.
        by_method |= {name: found for name, m in vars(base).items() if (found := triggers_of(m))}
    for method in by_method:
        if not runs_when_called(members[method]):
            raise TypeError(f"{cls.__name__}.{method} is a handler, so it must be a plain def")
    return [(method, trigger) for method, found in by_method.items() for trigger in found]


def _handlers(cls: type, triggers: _Triggers, inputs: dict[str, Input[Any]]) -> tuple[Handler, ...]:
    handlers = tuple(
        Handler(method, tuple(port.name for port in trigger.ports), trigger.within)
        for method, trigger in triggers
        if isinstance(trigger, OnMessage)
    )
    for handler in handlers:
        if not inputs.keys() >= set(handler.inputs):
            raise TypeError(
                f"{cls.__name__}.{handler.method} handles an input that its class does not have: "
                "does a method hide the input by having the same name?"
            )
    return handlers


def _periods(
    cls: type, triggers: _Triggers, parameters: dict[str, Parameter]
) -> dict[str, float | str]:
    periods = {}
    for method, trigger in triggers:
        if not isinstance(trigger, OnTick):
            continue
        if method in periods:
            raise TypeError(f"{cls.__name__}.{method} has two periods")
        if isinstance(trigger.period, str) and trigger.period not in parameters:
            raise TypeError(
                f"{cls.__name__}.{method} takes its period from {trigger.period}, which is "
                f"not a parameter: {nearest(trigger.period, parameters, 'parameters')}"
            )
        periods[method] = trigger.period
    return periods


def _parameters(cls: type, members: dict[str, Any]) -> dict[str, Parameter]:
    parameters = {}
    for base in reversed(cls.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if name.startswith("_") or isinstance(members.get(name), Port | End):
                continue
            hint = _resolve(base, name, annotation)
            if _is_class_variable(hint):
                continue
            class_mistakes.refuse_type_of_port(cls, name, hint)
            parameters[name] = Parameter(hint, members.get(name, msgspec.NODEFAULT))
    for name, (hint, default) in parameters.items():
        class_mistakes.refuse_stray_marks(cls, name, hint, default)
        class_mistakes.refuse_default_out_of_bounds(cls, name, hint, default)
    return parameters


def _is_class_variable(hint: Any) -> bool:
    return (typing.get_origin(hint) or hint) is typing.ClassVar


def _resolve(owner: type, name: str, annotation: Any) -> Any:
    # One at a time, since the types of private state may exist only for the type checker.
    holder = type("Holder", (), {"__annotations__": {name: annotation}})
    holder.__module__ = owner.__module__
    try:
        hint = typing.get_type_hints(holder, include_extras=True)[name]
        if not _is_class_variable(hint):
            refuse_unreadable(hint)
    except (NameError, TypeError) as error:
        raise TypeError(f"the type of {owner.__name__}.{name} cannot be read: {error}") from None
    return hint
