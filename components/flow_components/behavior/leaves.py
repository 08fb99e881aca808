"""Two short ways to write a leaf, and BehaviorTree.CPP's own leaves."""

import inspect
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import flow
from flow_components.behavior.ports import REQUIRED, InputPort, KeyPort
from flow_components.behavior.tickable import FAILURE, RUNNING, SUCCESS, Leaf, Status
from flow_components.behavior.values import not_negative

Method = TypeVar("Method", bound=Callable[..., Status | bool])


def leaf(method: Method) -> Method:
    """Make a method of a `BehaviorTree` a leaf: `is_door_open` is `<IsDoorOpen/>`.

    Its parameters are the leaf's input ports, converted as they are annotated.
    """
    hints = typing.get_type_hints(method)
    ports: dict[str, InputPort[Any]] = {}
    for name, parameter in list(inspect.signature(method).parameters.items())[1:]:
        kind = _kind_of(hints.get(name, object))
        default = REQUIRED if parameter.default is parameter.empty else parameter.default
        ports[name] = InputPort(kind, default, name=name)

    def tick(self: Leaf) -> Any:
        arguments = {name: getattr(self, f"port_{name}") for name in ports}
        return getattr(self.component, method.__name__)(**arguments)

    title = "".join(word[:1].upper() + word[1:] for word in method.__name__.split("_"))
    # With a prefix, since a parameter may have the name of a member of every leaf.
    members = {f"port_{name}": port for name, port in ports.items()}
    vars(method)["leaf"] = type(title, (Leaf,), {**members, "tick": tick})
    return method


def _kind_of(hint: Any) -> Any:
    """The one class that a hint allows besides None, or else `object`."""
    options = typing.get_args(hint) if type(None) in typing.get_args(hint) else (hint,)
    kinds = [typing.get_origin(kind) or kind for kind in options if kind is not type(None)]
    return kinds[0] if len(kinds) == 1 and kinds[0] is not Any else object


class ActionLeaf(Leaf):
    """Calls one of the component's action clients, and runs until the call ends.

    It fails with the server's reason, and halting it cancels the call.
    """

    action: str
    """The name of the client."""
    call: flow.Call[Any, Any]
    """The latest call, with its `feedback`."""

    def request(self) -> flow.Message:
        """The goal to send."""
        raise NotImplementedError(f"{type(self).__name__} needs a request()")

    def time_limit(self) -> float | None:
        """Seconds after which the call is given up."""
        return None

    def succeeded(self, result: Any) -> None:
        """Take the result, as by writing it to an output port."""

    def begin(self) -> None:
        client = getattr(self.component, self.action)
        self.call = client.call(self.request(), timeout=self.time_limit())

    def tick(self) -> Status:
        if self.call.state == "active":
            return RUNNING
        if self.call.state == "succeeded":
            self.succeeded(self.call.result)
            return SUCCESS
        # A server's reason speaks for itself. The others do not say which action they mean.
        subject = "" if self.call.state == "failed" else f"{self.name}: "
        return self.fail(subject + self.call.reason)

    def halt(self) -> None:
        self.call.cancel()


class AlwaysSuccess(Leaf):
    def tick(self) -> Status:
        return SUCCESS


class AlwaysFailure(Leaf):
    def tick(self) -> Status:
        return FAILURE


class SetBlackboard(Leaf):
    value = InputPort(object)
    output_key = KeyPort()

    def tick(self) -> Status:
        self.output_key = self.value
        return SUCCESS


class UnsetBlackboard(Leaf):
    key = KeyPort()

    def tick(self) -> Status:
        self.key = None
        return SUCCESS


class Sleep(Leaf):
    duration = InputPort(not_negative, name="msec")
    unit = 0.001  # seconds

    def begin(self) -> None:
        self._due = self.now + self.duration * self.unit

    def tick(self) -> Status:
        return SUCCESS if self.has_passed(self._due) else RUNNING
