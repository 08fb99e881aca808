"""The end of an action that asks."""

import copy
from collections.abc import Callable
from typing import Any, Generic, Self

from flow.actions.protocol import BEAT, End, F, G, Owner, R, State
from flow.timer import Timer


class Call(Generic[F, R]):
    """A request, as its caller sees it."""

    state: State
    """`active`, and then `succeeded`, `failed`, `cancelled`, `timed_out` or `lost`."""
    feedback: F | None
    """The latest."""
    result: R | None
    """Set when it has succeeded."""
    reason: str
    """Why it ended in any other way."""

    def __init__(
        self,
        client: "ActionClient[Any, F, R]",
        number: int,
        goal: object,
        on_feedback: Callable[[F], object] | None,
        on_done: "Callable[[Call[F, R]], object] | None",
    ) -> None:
        self.state, self.feedback, self.result, self.reason = "active", None, None, ""
        self._client = client
        self._number = number
        self._unheard_goal: object | None = goal
        self._on_feedback = on_feedback
        self._on_done = on_done
        self._silent_beats = 0
        self._timers: dict[str, Timer] = {}

    def cancel(self) -> None:
        """End it now, without calling `on_done`. It does nothing if the call has ended."""
        self._on_done = None
        self._give_up("cancelled", "its caller cancelled it")

    def _ask(self) -> None:
        self._timers["beat"] = self._client._owner.after(BEAT, self._beat)
        self._client._ask(self._number, goal=self._unheard_goal)

    def _beat(self) -> None:
        self._silent_beats += 1
        if self._silent_beats * BEAT > self._client.patience:
            self._give_up(
                "lost", f"nothing answered {self._client.name} for {self._client.patience:g} s"
            )
        else:
            self._ask()

    def _hear(self, reply: Any) -> None:
        self._silent_beats, self._unheard_goal = 0, None
        if reply.state != "active":
            self.result = reply.result
            self._end(reply.state, reply.reason)
        elif reply.feedback is not None:
            self.feedback = reply.feedback
            if self._on_feedback:
                self._on_feedback(reply.feedback)

    def _give_up(self, state: State, reason: str) -> None:
        if self.state == "active":
            self._end(state, reason, tell_server=True)

    def _end(self, state: State, reason: str, tell_server: bool = False) -> None:
        self.state, self.reason = state, reason
        del self._client._calls[self._number]
        for timer in self._timers.values():
            timer.cancel()
        if tell_server:
            self._client._ask(self._number, cancel=True)
        if self._on_done:
            self._on_done(self)


class ActionClient(End[G, F, R]):
    """Calls an action. A graph wires it under `inputs`, to the server's `NODE.ACTION`.

    A call is `lost` when the server has been silent for `patience` seconds.
    """

    wired: bool
    """Whether the graph gives it a server. Only an `optional` one can be without."""

    def __init__(
        self,
        goal: type[G],
        feedback: type[F],
        result: type[R],
        *,
        patience: float = 5.0,
        optional: bool = False,
    ) -> None:
        super().__init__(goal, feedback, result, patience)
        self.optional = optional
        self.wired = False
        self._calls: dict[int, Call[F, R]] = {}
        self._since = 0.0
        self._count = 0

    def call(
        self,
        goal: G,
        *,
        on_feedback: Callable[[F], object] | None = None,
        on_done: Callable[[Call[F, R]], object] | None = None,
        timeout: float | None = None,
    ) -> Call[F, R]:
        """Send a goal. The callbacks run later, as handlers of this node do."""
        self._require("goal", goal)
        self._count += 1
        call = self._calls[self._count] = Call(self, self._count, goal, on_feedback, on_done)
        if timeout is not None:
            reason = f"it took more than {timeout:g} s"
            call._timers["end"] = self._owner.after(
                timeout, lambda: call._give_up("timed_out", reason)
            )
        call._ask()
        return call

    def _bind(self, owner: Owner, send: Callable[[Any], None], wired: bool) -> Self:
        bound = copy.copy(self)
        bound._owner, bound._send, bound.wired = owner, send, wired
        bound._calls, bound._since = {}, owner.now
        return bound

    def _ask(self, number: int, **fields: Any) -> None:
        key = {"caller": self._caller, "since": self._since, "number": number}
        self._send(self._request(stamp=self._owner.now, **key, **fields))

    @property
    def _caller(self) -> str:
        return f"{self._owner.name}.{self.name}"

    def _receive(self, reply: Any) -> None:
        is_ours = reply.caller == self._caller and reply.since == self._since
        if is_ours and reply.number in self._calls:
            self._calls[reply.number]._hear(reply)

    def _close(self) -> None:
        for call in list(self._calls.values()):
            call.cancel()
