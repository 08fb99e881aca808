"""Mistakes in a component's class body that Python accepts. Each is refused with a TypeError."""

import dis
import inspect
import itertools
import typing
from typing import Any

import msgspec

from flow.actions.protocol import End
from flow.handlers import runs_when_called, triggers_of
from flow.ports import Port

_BASE_MODULES = ("flow.component", "flow.driver", "builtins")
_OVERRIDABLE = ("start", "stop", "run", "first_stamp", "make_safe")


def refuse_clashes(cls: type) -> None:
    """A class may not hide a member that the runtime provides."""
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
            if not (
                inspect.iscoroutinefunction(member) if name == "run" else runs_when_called(member)
            ):
                wanted = "async def" if name == "run" else "a plain def"
                raise TypeError(f"{cls.__name__}.{name} must be {wanted}")
            continue
        kind = _kind_of(member)
        raise TypeError(
            f"the {kind} {cls.__name__}.{name} hides {provided[name]}.{name}: give it another name"
        )
    if "__init__" in vars(cls):
        raise TypeError(
            f"{cls.__name__} defines __init__: declare parameters as annotated attributes, "
            "and set up state in start()"
        )


def _kind_of(member: object) -> str:
    if isinstance(member, Port | End):
        return "port"
    return "method" if callable(member) else "parameter"


def refuse_misdeclared_port(cls: type, name: str, member: object) -> None:
    if not isinstance(member, type):
        refuse_type_of_port(cls, name, member)
    if isinstance(member, tuple) and len(member) == 1 and isinstance(member[0], Port | End):
        raise TypeError(f"{cls.__name__}.{name} is a tuple: remove the comma after it")


def refuse_type_of_port(cls: type, name: str, hint: Any) -> None:
    """Such as `flow.Input[Range]`, written for `flow.Input(Range)`."""
    kind = typing.get_origin(hint) or hint
    if isinstance(kind, type) and issubclass(kind, Port | End):
        carried = ", ".join(getattr(part, "__name__", "...") for part in typing.get_args(hint))
        declared = f"{name} = flow.{hint.__name__}({carried or '...'})"
        raise TypeError(f"{cls.__name__}.{name} is only a type: a port is declared as `{declared}`")


def refuse_stray_marks(cls: type, name: str, hint: Any, default: object) -> None:
    kind = typing.get_args(hint)[0] if typing.get_origin(hint) is typing.Annotated else hint
    if kind in (int, float, bool) and isinstance(default, str | tuple):
        stray = "quotes round" if isinstance(default, str) else "comma after"
        raise TypeError(
            f"the default of {cls.__name__}.{name} is {default!r}, which is no "
            f"{kind.__name__}: remove the {stray} it"
        )


def refuse_default_out_of_bounds(cls: type, name: str, hint: Any, default: object) -> None:
    """A number is held to its `Bounds` whether the graph gives it or the class does."""
    parts = (hint, *typing.get_args(hint))
    has_bounds = any(typing.get_origin(part) is typing.Annotated for part in parts)
    if has_bounds and type(default) in (int, float):
        try:
            msgspec.convert(default, hint)
        except msgspec.ValidationError as error:
            raise TypeError(
                f"the default of {cls.__name__}.{name} is {default}, which a graph could not "
                f"give it: {error}"
            ) from None


def refuse_assignments_to_ports(cls: type, members: dict[str, Any], ports: set[str]) -> None:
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
