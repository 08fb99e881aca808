"""BehaviorTree.CPP's control nodes: sequences, fallbacks, parallels and branches."""

from typing import ClassVar

from flow_components.behavior.blackboard import Entry
from flow_components.behavior.node import Control, Node
from flow_components.behavior.ports import InputPort
from flow_components.behavior.script import are_equal
from flow_components.behavior.tickable import FAILURE, IDLE, RUNNING, SKIPPED, SUCCESS, Status


class Sequence(Control):
    """Ticks its children in turn until one fails, and resumes at the one that was running."""

    goes_on: ClassVar[Status] = SUCCESS

    def setup(self) -> None:
        self._index = self._skipped = 0

    def begin(self) -> None:
        self._index = self._skipped = 0

    def tick(self) -> Status:
        children, goes_on = self.children, self.goes_on
        for index in range(self._index, len(children)):
            status = children[index].execute()
            if status is SKIPPED:
                self._skipped += 1
            elif status is not goes_on:
                self._index = index
                return status if status is RUNNING else self.conclude(status, children[index])
        status = SKIPPED if self._skipped == len(children) else goes_on
        self._index = self._skipped = 0
        return self.conclude(status, *children)


class Fallback(Sequence):
    """Ticks its children in turn until one succeeds, and resumes at the one that was running."""

    goes_on = FAILURE


class SequenceWithMemory(Sequence):
    """After a failure or a halt, it does not repeat the children that had succeeded."""

    def begin(self) -> None:
        pass


class SequenceStar(SequenceWithMemory):
    """Format 3's form, which a halt sends back to its first child."""

    def halt(self) -> None:
        self.setup()


class FallbackWithMemory(Fallback):
    """After a halt, it does not try the children that had failed."""

    def begin(self) -> None:
        if self.outcome is not IDLE:
            self.setup()


class AsyncSequence(Sequence):
    """Starts one child a tick, so that a reactive parent can step in between them."""

    def tick(self) -> Status:
        child = self.children[self._index]
        if child is self.children[-1]:
            return super().tick()
        status = child.execute()
        if status is self.goes_on or status is SKIPPED:
            self._index += 1
            self._skipped += status is SKIPPED
            return RUNNING
        return status if status is RUNNING else self.conclude(status, child)


class AsyncFallback(AsyncSequence):
    goes_on = FAILURE


class ReactiveSequence(Control):
    """Starts from its first child at every tick, and halts a later one that was running."""

    goes_on: ClassVar[Status] = SUCCESS

    def tick(self) -> Status:
        result: Status = SKIPPED
        goes_on = self.goes_on
        for child in self.children:
            status = child.execute()
            if status is goes_on:
                result = status
            elif status is RUNNING:
                self.reset_children(but=child)
                return status
            elif status is not SKIPPED:
                return self.conclude(status, child)
        return self.conclude(result, *self.children)


class ReactiveFallback(ReactiveSequence):
    goes_on = FAILURE


class Parallel(Control):
    """Ticks all its unfinished children until enough have succeeded, or too many have failed.

    A negative count is from the end: -1 is all of them.
    """

    success_count = InputPort(int, -1)
    failure_count = InputPort(int, 1)

    def setup(self) -> None:
        for given in self.bindings.values():
            if type(given) is not Entry:
                self._of_children(given)

    def begin(self) -> None:
        try:
            self._enough = self._of_children(self.success_count)
            self._too_many = self._of_children(self.failure_count)
        except ValueError as error:
            raise self.mistake(str(error)) from None
        self._tally = dict.fromkeys(Status, 0)

    def tick(self) -> Status:
        tally, total = self._tally, len(self.children)
        for child in self.children:
            if child.status is IDLE or child.status is RUNNING:
                if (status := child.execute()) is RUNNING:
                    continue
                tally[status] += 1
                if tally[SKIPPED] == total:
                    return self.conclude(SKIPPED)
                # "All of them" does not wait for those that were skipped.
                excused = tally[SKIPPED] if self.success_count < 0 else 0
                if tally[SUCCESS] + excused >= self._enough:
                    return self.conclude(SUCCESS)
                possible = total - tally[FAILURE] - tally[SKIPPED] + excused
                if tally[FAILURE] >= max(self._too_many, 1) or possible < self._enough:
                    return self.conclude(FAILURE, *_failed(self))
        return RUNNING

    def _of_children(self, count: int) -> int:
        if count > len(self.children):
            raise ValueError(f"waits for {count} children, and has {len(self.children)}")
        return count if count >= 0 else max(len(self.children) + count + 1, 0)


class ParallelOfFormat3(Parallel):
    success_count = InputPort(int, -1, name="success_threshold")
    failure_count = InputPort(int, 1, name="failure_threshold")


class ParallelAll(Control):
    """Lets every child finish, and then fails if `max_failures` of them did."""

    max_failures = InputPort(int, 1)

    def tick(self) -> Status:
        for child in self.children:
            if child.status is IDLE or child.status is RUNNING:
                child.execute()
        statuses = [child.status for child in self.children]
        if RUNNING in statuses:
            return RUNNING
        if statuses.count(SKIPPED) == len(statuses):
            return self.conclude(SKIPPED)
        limit = self.max_failures + (len(statuses) + 1 if self.max_failures < 0 else 0)
        has_failed = statuses.count(FAILURE) >= max(limit, 1)
        return self.conclude(FAILURE if has_failed else SUCCESS, *_failed(self))


def _failed(node: Node) -> list[Node]:
    return [child for child in node.children if child.status is FAILURE]


class Branching(Control):
    def take(self, index: int) -> Status:
        """Tick this child and halt the others. It is a failure to have no such child."""
        if index >= len(self.children):
            return self.conclude(FAILURE, self.children[0])
        child = self.children[index]
        self.reset_children(but=child)
        status = child.execute()
        return status if status is RUNNING else self.conclude(status, child)


class IfThenElse(Branching):
    """Its first child chooses the second or the third, once."""

    arity = (2, 3)

    def begin(self) -> None:
        self._branch = 0

    def tick(self) -> Status:
        if not self._branch:
            status = self.children[0].execute()
            if status is RUNNING:
                return status
            self._branch = 1 if status is SUCCESS else 2
        return self.take(self._branch)


class WhileDoElse(IfThenElse):
    """Its first child chooses again at every tick."""

    def tick(self) -> Status:
        self._branch = 0
        return super().tick()


def switch(cases: int) -> type[Control]:
    """`SwitchN` ticks the child of the first case that equals `variable`, or else its last."""

    def tick(self: Branching) -> Status:
        variable, *values = (getattr(self, port) for port in ports)
        matches = [variable is not None and are_equal(variable, value) for value in values]
        return self.take([*matches, True].index(True))

    ports: dict[str, InputPort[object]] = {"variable": InputPort(object, None)}
    ports |= {f"case_{n + 1}": InputPort(object) for n in range(cases)}
    members = {**ports, "tick": tick, "arity": (cases + 1, cases + 1)}
    return type(f"Switch{cases}", (Branching,), members)
