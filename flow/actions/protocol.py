"""The messages under an action.

Any of them may be lost. A caller therefore repeats itself while its goal is active, and the
server answers each time. Silence on either side ends the goal.
"""

from collections.abc import Callable
from typing import Any, Generic, Literal, Protocol, TypeVar

import msgspec

from flow.caching import per_class
from flow.message import Message
from flow.timer import Timer

G = TypeVar("G", bound=Message)
F = TypeVar("F", bound=Message)
R = TypeVar("R", bound=Message)

BEAT = 0.25  # seconds

_ROLES = ("goal", "feedback", "result")

State = Literal["active", "succeeded", "failed", "cancelled", "timed_out", "lost"]


class Owner(Protocol):
    """The node that an end of an action belongs to."""

    name: str

    @property
    def now(self) -> float: ...

    def after(self, seconds: float, method: Callable[[], Any]) -> Timer: ...


@per_class
def envelopes(goal: type, feedback: type, result: type) -> tuple[Any, Any]:
    """The types of requests and of replies. A caller's `since` tells its restarts apart."""
    key = [("caller", str), ("since", float), ("number", int)]
    request = [*key, ("cancel", bool, False), ("goal", goal | None, None)]
    reply = [*key, ("state", State), ("reason", str, "")]
    reply += [("feedback", feedback | None, None), ("result", result | None, None)]
    return _define(f"{goal.__name__}Request", request), _define(f"{goal.__name__}Reply", reply)


def _define(name: str, fields: list[Any]) -> Any:
    namespace = {field[0]: field[2] for field in fields if len(field) > 2}
    namespace["__annotations__"] = {field[0]: field[1] for field in fields}
    namespace["__module__"] = __name__
    metaclass: type[msgspec.StructMeta] = type(Message)
    return metaclass(name, (Message,), namespace)


class End(Generic[G, F, R]):
    """What a server and a caller have in common."""

    def __init__(self, goal: type[G], feedback: type[F], result: type[R], patience: float) -> None:
        for kind in (goal, feedback, result):
            if not (isinstance(kind, type) and issubclass(kind, Message)):
                raise TypeError(f"an action's types are subclasses of flow.Message, not {kind!r}")
        if not patience >= 2 * BEAT:
            raise ValueError(f"patience is at least {2 * BEAT} seconds, not {patience!r}")
        self._types = (goal, feedback, result)
        self.patience = patience
        self.name = ""
        self._request, self._reply = envelopes(goal, feedback, result)
        self._owner: Owner
        self._send: Callable[[Any], None]

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(kind.__name__ for kind in self._types)})"

    def _require(self, role: str, message: object) -> None:
        kind = self._types[_ROLES.index(role)]
        if type(message) is not kind:
            given = type(message).__name__
            raise TypeError(f"the {role} of {self.name} is a {kind.__name__}, not {given}")
