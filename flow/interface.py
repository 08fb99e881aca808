"""What a component class declares: parameters, ports and handlers."""

import dis
import inspect
import itertools
import typing
from dataclasses import dataclass
from typing import Any

import msgspec

from flow.actions.client import ActionClient
from flow.actions.protocol import End
from flow.actions.server import Action
from flow.caching import per_class
from flow.errors import nearest
from flow.handlers import OnCheck, OnMessage, Trigger, is_plain, triggers_of
from flow.parameters import Parameter, refuse_unreadable
from flow.ports import Input, Output, Port
from flow.sealing import sealer_for

_BASE_MODULES = ("flow.component", "flow.driver", "builtins")
_OVERRIDABLE = ("start", "stop", "run", "first_stamp", "make_safe")


class Handler(typing.NamedTuple):
    method: str
    inputs: tuple[str, ...]
    within: float | None


@dataclass(frozen=True)
class Interface:
    parameters: dict[str, Parameter]
    inputs: dict[str, Input[Any]]
    outputs: dict[str, Output[Any]]
    actions: dict[str, Action[Any, Any, Any] | ActionClient[Any, Any, Any]]
    """Each is also an input and an output of the same name, which carry its messages."""
    handlers: tuple[Handler, ...]
    periods: dict[str, float | str]  # by method: seconds, or the parameter that holds them
    checks: tuple[str, ...]


def refuse_clashes(cls: type) -> None:
    """Raise TypeError if `cls` hides a member that the runtime provides."""
    provided = {
        name: base.__name__
        for base in cls.__mro__
        if base.__module__ in _BASE_MODULES
        for name in vars(base)
        if not name.startswith("_")
    }
    # Plain mixins too, which have had no such check of their own.
    own = [base for base in cls.__mro__ if base.__module__ not in _BASE_MODULES]
    members = {name: member for base in reversed(own) for name, member in vars(base).items()}
    annotated = {name for base in own for name in inspect.get_annotations(base)}
    if "run" not in provided and inspect.iscoroutinefunction(members.get("run")):
        raise TypeError(f"{cls.__name__} has an async run(), so it must be a flow.Driver")
    for name in (annotated | members.keys()) & provided.keys():
        member = members.get(name)
        if name in _OVERRIDABLE and callable(member) and not triggers_of(member):
            if not (inspect.iscoroutinefunction(member) if name == "run" else is_plain(member)):
                wanted = "async def" if name == "run" else "a plain def"
                raise TypeError(f"{cls.__name__}.{name} must be {wanted}")
            continue
        kind = (
            "port"
            if isinstance(member, Port | End)
            else "method"
            if callable(member)
            else "parameter"
        )
        raise TypeError(
            f"the {kind} {cls.__name__}.{name} hides {provided[name]}.{name}: give it another name"
        )
    if "__init__" in vars(cls):
        raise TypeError(
            f"{cls.__name__} defines __init__: declare parameters as annotated attributes, "
            "and set up state in start()"
        )


@per_class
def interface_of(cls: type) -> Interface:
    """Raises TypeError if the declarations do not fit together."""
    members: dict[str, Any] = {}
    triggers: dict[str, tuple[Trigger, ...]] = {}
    for base in reversed(cls.__mro__):
        members |= vars(base)
        # A plain override keeps the triggers of the method that it replaces.
        triggers |= {name: found for name, m in vars(base).items() if (found := triggers_of(m))}
    for name, member in members.items():
        if _is_port_type(member) and not isinstance(member, type):
            raise TypeError(_not_a_port(cls, name, member))
        if isinstance(member, tuple) and len(member) == 1 and isinstance(member[0], Port | End):
            raise TypeError(f"{cls.__name__}.{name} is a tuple: remove the comma after it")
    inputs = {name: port for name, port in members.items() if isinstance(port, Input)}
    outputs = {name: port for name, port in members.items() if isinstance(port, Output)}
    actions = {name: end for name, end in members.items() if isinstance(end, Action | ActionClient)}
    for name, end in actions.items():
        if isinstance(end, Action):
            inputs[name], outputs[name] = Input(end._request, optional=True), Output(end._reply)
        else:
            inputs[name], outputs[name] = (
                Input(end._reply, optional=end.optional),
                Output(end._request),
            )
        inputs[name].name = outputs[name].name = end.name
    for name, port in [*inputs.items(), *outputs.items()]:
        if port.name != name:
            raise TypeError(f"{cls.__name__}.{name} and {port.name} are one port: declare each")
        sealer_for(port.message_type)
    _refuse_assignments_to_ports(cls, members, inputs.keys() | outputs.keys())
    parameters = _parameters(cls, members)

    handlers, periods, checks = [], {}, []
    for method, found in triggers.items():
        if not is_plain(members[method]):
            raise TypeError(f"{cls.__name__}.{method} is a handler, so it must be a plain def")
        for trigger in found:
            if isinstance(trigger, OnMessage):
                names = tuple(port.name for port in trigger.ports)
                if not inputs.keys() >= set(names):
                    raise TypeError(
                        f"{cls.__name__}.{method} handles an input that its class does not have: "
                        "does a method hide the input by having the same name?"
                    )
                handlers.append(Handler(method, names, trigger.within))
            elif isinstance(trigger, OnCheck):
                checks.append(method)
            elif method in periods:
                raise TypeError(f"{cls.__name__}.{method} has two periods")
            elif isinstance(trigger.period, str) and trigger.period not in parameters:
                raise TypeError(
                    f"{cls.__name__}.{method} takes its period from {trigger.period}, which is "
                    f"not a parameter: {nearest(trigger.period, parameters, 'parameters')}"
                )
            else:
                periods[method] = trigger.period
    for name, end in actions.items():
        if isinstance(end, Action) and all(name not in handler.inputs for handler in handlers):
            raise TypeError(
                f"nothing serves {cls.__name__}.{name}: add a method with @flow.on({name})"
            )
    return Interface(parameters, inputs, outputs, actions, tuple(handlers), periods, tuple(checks))


def _refuse_assignments_to_ports(cls: type, members: dict[str, Any], ports: set[str]) -> None:
    """Found in the code, since a guard on the attribute would slow every `send`."""
    for method, member in members.items():
        code = member.__code__ if inspect.isfunction(member) else None
        if code is None or not code.co_argcount or ports.isdisjoint(code.co_names):
            continue
        if dis.opmap["STORE_ATTR"] not in code.co_code[::2]:
            continue
        for load, store in itertools.pairwise(dis.get_instructions(code)):
            owner = (
                load.argval[-1] if isinstance(load.argval, tuple) and load.argval else load.argval
            )
            is_on_self = load.opname.startswith("LOAD_") and owner == code.co_varnames[0]
            if store.opname == "STORE_ATTR" and store.argval in ports and is_on_self:
                raise TypeError(
                    f"{cls.__name__}.{method} assigns to the port {store.argval}: send with "
                    f"self.{store.argval}.send(message), and keep state in self._{store.argval}"
                )


def _parameters(cls: type, members: dict[str, Any]) -> dict[str, Parameter]:
    parameters = {}
    for base in reversed(cls.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if name.startswith("_") or isinstance(members.get(name), Port | End):
                continue
            hint = _resolve(base, name, annotation)
            if hint is typing.ClassVar or typing.get_origin(hint) is typing.ClassVar:
                continue
            if _is_port_type(hint):
                raise TypeError(_not_a_port(cls, name, hint))
            parameters[name] = Parameter(hint, members.get(name, msgspec.NODEFAULT))
    for name, (hint, default) in parameters.items():
        kind = typing.get_args(hint)[0] if typing.get_origin(hint) is typing.Annotated else hint
        if kind in (int, float, bool) and isinstance(default, str | tuple):
            stray = "quotes round" if isinstance(default, str) else "comma after"
            raise TypeError(
                f"the default of {cls.__name__}.{name} is {default!r}, which is no "
                f"{kind.__name__}: remove the {stray} it"
            )
    return parameters


def _is_port_type(value: object) -> bool:
    kind = typing.get_origin(value) or value
    return isinstance(kind, type) and issubclass(kind, Port | End)


def _not_a_port(cls: type, name: str, hint: Any) -> str:
    carried = ", ".join(getattr(part, "__name__", "...") for part in typing.get_args(hint))
    declared = f"{name} = flow.{hint.__name__}({carried or '...'})"
    return f"{cls.__name__}.{name} is only a type: a port is declared as `{declared}`"


def _resolve(owner: type, name: str, annotation: Any) -> Any:
    # One at a time, since the types of private state may exist only for the type checker.
    holder = type("Holder", (), {"__annotations__": {name: annotation}})
    holder.__module__ = owner.__module__
    try:
        hint = typing.get_type_hints(holder, include_extras=True)[name]
        if typing.get_origin(hint) is not typing.ClassVar and hint is not typing.ClassVar:
            refuse_unreadable(hint)
    except (NameError, TypeError) as error:
        raise TypeError(f"the type of {owner.__name__}.{name} cannot be read: {error}") from None
    return hint
