"""Inputs and outputs, as they are declared in a component's class body."""

from collections.abc import Awaitable
from typing import Generic, Literal, TypeVar

from flow import limits
from flow.errors import not_in_a_run
from flow.message import Message

M = TypeVar("M", bound=Message)

Keep = int | Literal["latest", "all"]


class Port(Generic[M]):
    def __init__(self, message_type: type[M]) -> None:
        if not (isinstance(message_type, type) and issubclass(message_type, Message)):
            raise TypeError(f"a port carries a subclass of flow.Message, not {message_type!r}")
        self.message_type = message_type
        self.name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name


class Input(Port[M]):
    """Receives messages of one type.

    `keep` bounds the queue of each wire into it: a number drops the oldest, `"latest"` holds one,
    and `"all"` pauses the sender instead. A message older than `max_age` seconds at delivery is
    discarded. An `optional` input may be left unwired.
    """

    latest: M | None
    """The last message delivered here, or None before the first."""
    wired: bool
    """Whether the graph feeds it. Only an `optional` input can be without a wire."""

    def __init__(
        self,
        message_type: type[M],
        *,
        keep: Keep = 256,
        max_age: float | None = None,
        optional: bool = False,
    ) -> None:
        super().__init__(message_type)
        if keep not in ("latest", "all") and not (
            type(keep) is int and 1 <= keep <= limits.QUEUE_LENGTH
        ):
            raise ValueError(
                f'keep is "latest", "all" or a count from 1 to {limits.QUEUE_LENGTH}, not {keep!r}'
            )
        if max_age is not None and not max_age > 0:
            raise ValueError(f"max_age is a positive number of seconds, not {max_age!r}")
        self.keep: Keep = keep
        self.max_age = max_age
        self.optional = optional
        self.latest = None
        self.wired = False


class Output(Port[M]):
    """Sends messages of one type.

    With `latch`, the last message is also given to a host that joins late and to a node that
    restarts. With `digest`, the log holds a hash of each message, and a replay recomputes it.
    """

    def __init__(self, message_type: type[M], *, latch: bool = False, digest: bool = False) -> None:
        super().__init__(message_type)
        self.latch = latch
        self.digest = digest

    def send(self, message: M) -> None:
        """Send to every wired input. It never blocks, and it makes the arrays read-only."""
        raise not_in_a_run(self.name)

    def ready(self) -> Awaitable[None]:
        """For drivers: wait until every `keep: all` wire from here has room."""
        raise not_in_a_run(self.name)
