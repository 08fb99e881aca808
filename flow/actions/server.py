"""The end of an action that does the work."""

import copy
from collections.abc import Callable
from typing import Any, Generic, Self

from flow.actions.protocol import BEAT, End, F, G, Owner, R, State

_REMEMBERED = 64  # endings, for callers that have not heard them

_Key = tuple[str, float, int]


class Goal(Generic[G, F, R]):
    """A request, as its server sees it. Once it has ended, its methods do nothing."""

    def __init__(self, action: "Action[G, F, R]", key: _Key, request: G) -> None:
        self.request = request
        self._action = action
        self._key = key
        self._silent_beats = 0
        self._on_cancel: Callable[[], object] | None = None

    @property
    def is_active(self) -> bool:
        return self._action.current is self

    def on_cancel(self, callback: Callable[[], object]) -> None:
        """Call this if the goal is cancelled, is replaced by another, or loses its caller."""
        self._on_cancel = callback

    def feedback(self, message: F) -> None:
        self._action._require("feedback", message)
        if self.is_active:
            self._action._answer(self._key, state="active", feedback=message)

    def succeed(self, result: R) -> None:
        self._action._require("result", result)
        self._action._end(self, "succeeded", "", result)

    def fail(self, reason: str) -> None:
        self._action._end(self, "failed", str(reason), None)


class Action(End[G, F, R]):
    """Serves one goal at a time: a new one cancels the one before.

    `@flow.on(action)` is given each `flow.Goal`. A goal is cancelled when its caller has been
    silent for `patience` seconds.
    """

    current: Goal[G, F, R] | None
    """The active goal."""

    def __init__(
        self, goal: type[G], feedback: type[F], result: type[R], *, patience: float = 1.0
    ) -> None:
        super().__init__(goal, feedback, result, patience)
        self.current = None
        self._endings: dict[_Key, dict[str, Any]] = {}
        self._begin: Callable[[Any], object]

    def _bind(
        self, owner: Owner, send: Callable[[Any], None], begin: Callable[[Any], object]
    ) -> Self:
        bound = copy.copy(self)
        bound._owner, bound._send, bound._begin, bound._endings = owner, send, begin, {}
        return bound

    def _receive(self, request: Any) -> None:
        key, goal = (request.caller, request.since, request.number), self.current
        if goal and goal._key == key:
            goal._silent_beats = 0
            if request.cancel:
                self._cancel(goal, "its caller cancelled it")
            else:
                self._answer(key, state="active")
        elif request.cancel:
            return
        elif key in self._endings:
            self._answer(key, **self._endings[key])
        elif request.goal is None:
            self._answer(key, state="lost", reason=f"{self._owner.name} no longer knows the goal")
        else:
            if goal:
                self._cancel(goal, "another goal replaced it")
            self.current = goal = Goal(self, key, request.goal)
            self._begin(goal)
            if goal.is_active:
                self._answer(key, state="active")
                self._owner.after(BEAT, self._watch(goal))

    def _watch(self, goal: Goal[G, F, R]) -> Callable[[], None]:
        # Beats are counted, not seconds, so a stall that holds up both ends loses nobody.
        def listen() -> None:
            goal._silent_beats += 1
            if goal._silent_beats * BEAT > self.patience:
                self._cancel(goal, "its caller was lost")
            elif goal.is_active:
                self._owner.after(BEAT, listen)

        return listen

    def _cancel(self, goal: Goal[G, F, R], reason: str) -> None:
        if self._end(goal, "cancelled", reason, None) and goal._on_cancel:
            goal._on_cancel()

    def _end(self, goal: Goal[G, F, R], state: State, reason: str, result: R | None) -> bool:
        if not goal.is_active:
            return False
        self.current = None
        self._endings[goal._key] = {"state": state, "reason": reason, "result": result}
        if len(self._endings) > _REMEMBERED:
            del self._endings[next(iter(self._endings))]
        self._answer(goal._key, **self._endings[goal._key])
        return True

    def _answer(self, key: _Key, **fields: Any) -> None:
        caller, since, number = key
        now = self._owner.now
        self._send(self._reply(stamp=now, caller=caller, since=since, number=number, **fields))

    def _close(self) -> None:
        if self.current:
            self._end(self.current, "lost", f"{self._owner.name} stopped", None)
