"""BehaviorTree.CPP's decorators."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

from flow_components.behavior.node import Decorator
from flow_components.behavior.ports import InputPort, OutputPort
from flow_components.behavior.tickable import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Status
from flow_components.behavior.values import count, not_negative


def result(value: object) -> Status:
    """A status as a file spells it."""
    name = value.name if isinstance(value, Status) else str(value).strip().upper()
    if name not in ("SUCCESS", "FAILURE", "RUNNING", "SKIPPED"):
        raise ValueError(f"{name[:40]} is not SUCCESS, FAILURE, RUNNING or SKIPPED")
    return Status[name]


class SubTree(Decorator):
    """Its child is the root of another tree."""

    def tick(self) -> Status:
        return self.pass_on()


class Translating(Decorator):
    """Answers as its child does, but for the statuses in `becomes`."""

    becomes: ClassVar[dict[Status, Status]]

    def tick(self) -> Status:
        status = self.pass_on()
        return self.becomes.get(status, status)


class Inverter(Translating):
    becomes: ClassVar = {SUCCESS: FAILURE, FAILURE: SUCCESS}


class ForceSuccess(Translating):
    becomes: ClassVar = {FAILURE: SUCCESS}


class ForceFailure(Translating):
    becomes: ClassVar = {SUCCESS: FAILURE}


class KeepRunningUntilFailure(Translating):
    becomes: ClassVar = {SUCCESS: RUNNING, SKIPPED: RUNNING}


class Repeat(Decorator):
    """Runs its child until it has succeeded so many times, or fails."""

    times = InputPort(count, name="num_cycles")
    goes_on: ClassVar[Status] = SUCCESS

    def begin(self) -> None:
        self._left = self.times

    def tick(self) -> Status:
        while self._left > 0:
            was_running = self.child.status is RUNNING
            if (status := self.pass_on()) is not self.goes_on:
                return status
            self._left -= 1
            # An endless loop round a child that ends at once goes round once a tick.
            spins = self._left == math.inf and not was_running
            if self._left and (spins or not self.tree.may_repeat()):
                return RUNNING
        return self.goes_on


class RetryUntilSuccessful(Repeat):
    times = InputPort(count, name="num_attempts")
    goes_on = FAILURE


class Timeout(Decorator):
    """Halts its child and fails, if that is still running after `msec`."""

    msec = InputPort(not_negative)

    def begin(self) -> None:
        self._deadline = self.now + self.msec / 1000 if self.msec else math.inf

    def tick(self) -> Status:
        if self.status is RUNNING and self.has_passed(self._deadline):
            self.reset_children()
            return self.fail(f"{self.child.name} took more than {self.msec / 1000:g} s")
        return self.pass_on()


class Delay(Decorator):
    delay_msec = InputPort(not_negative)

    def begin(self) -> None:
        self._due = self.now + self.delay_msec / 1000

    def tick(self) -> Status:
        return self.pass_on() if self.has_passed(self._due) else RUNNING


class RunOnce(Decorator):
    """Once its child has finished it is skipped, or gives the same answer again."""

    then_skip = InputPort(bool, True)

    def setup(self) -> None:
        self._answer: Status = IDLE

    def tick(self) -> Status:
        if self._answer in (SUCCESS, FAILURE):
            return SKIPPED if self.then_skip else self._answer
        self._answer = self.pass_on()
        return self._answer


def _items(value: object) -> list[object]:
    if isinstance(value, str):
        return [item for item in value.split(";") if item]
    if not isinstance(value, list | tuple):
        raise ValueError(f"a {type(value).__name__} is not a list")
    return list(value)


class Loop(Decorator):
    """Runs its child once for each item of `queue`, one a tick, until the child fails."""

    queue = InputPort(_items)
    if_empty = InputPort(result, SUCCESS)
    value = OutputPort()
    item: ClassVar[Callable[[Any], object]]

    def begin(self) -> None:
        self._left = self.queue[::-1]

    def tick(self) -> Status:
        if self.child.status is not RUNNING:
            if not self._left:
                return self.if_empty
            try:
                self.value = type(self).item(self._left.pop())
            except ValueError as error:
                raise self.mistake(f"cannot use its queue: {error}") from None
        return FAILURE if self.pass_on() is FAILURE else RUNNING


class BlackboardCheck(Decorator):
    """Format 3's test: ticks its child while two values are equal."""

    value_A = InputPort(object, None)
    value_B = InputPort(object, None)
    return_on_mismatch = InputPort(result, FAILURE)
    item: ClassVar[Callable[[Any], object]]

    def tick(self) -> Status:
        first, second, convert = self.value_A, self.value_B, type(self).item
        try:
            matches = first is not None and (second == "*" or convert(first) == convert(second))
        except ValueError:
            matches = False
        return self.pass_on() if matches else self.conclude(self.return_on_mismatch)
