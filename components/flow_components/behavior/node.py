"""A node in its tree: its status, its children, and its life of ticks and halts."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from flow_components.behavior.blackboard import Blackboard
from flow_components.behavior.tickable import (
    FAILURE,
    IDLE,
    RUNNING,
    SUCCESS,
    Leaf,
    Status,
    Tickable,
)

if TYPE_CHECKING:
    from flow_components.behavior.script_nodes import Conditions
    from flow_components.behavior.tree import Tree


class Node(Tickable):
    """Controls and decorators are subclasses. A plain node holds a `leaf`, and ticks that."""

    arity: ClassVar[tuple[int, float]] = (0, 0)
    """The fewest and the most children."""

    def __init__(
        self, tree: "Tree", blackboard: Blackboard, label: str, place: str, leaf: Leaf | None = None
    ) -> None:
        self.work: Tickable = self if leaf is None else leaf
        """What has the ports, and is ticked."""
        self._node = self.work._node = self
        self.tree = tree
        self.blackboard = blackboard
        self.label = label
        self.place = place
        self.bindings: dict[str, Any] = {}
        """For each port that the file gives: its value, or the entry that it names."""
        self.children: list[Node] = []
        self.conditions: Conditions | None = None
        self.status = IDLE
        """Idle again as soon as its parent is done with it."""
        self.outcome = IDLE
        """What its last tick gave, or idle if it has been halted since."""
        self.reason = ""
        self.culprits: list[Node] = []

    def execute(self) -> Status:
        """Tick it, between its pre- and post-conditions."""
        self.reason = ""
        work, conditions = self.work, self.conditions
        if conditions and (verdict := conditions.before(self)):
            status = verdict
        else:
            if self.status is not RUNNING:
                work.begin()
            answer = work.tick()
            status = answer if type(answer) is Status else self._status_of(answer)
        if conditions:
            conditions.after(status)
        self.status = self.outcome = status
        return status

    def _status_of(self, answer: object) -> Status:
        if not isinstance(answer, bool | np.bool_):
            raise self.mistake(f"must return a Status or a bool, not {type(answer).__name__}")
        return SUCCESS if answer else FAILURE

    def reset(self) -> None:
        """Make it idle, halting it and all below it if it is running."""
        if self.status is RUNNING:
            self.status = self.outcome = IDLE
            self.reset_children()
            self.work.halt()
            if self.conditions:
                self.conditions.halted()
        self.status = IDLE

    def reset_children(self, but: "Node | None" = None) -> None:
        for child in self.children:
            if child is but:
                continue
            if child.status is RUNNING:
                child.reset()
            child.status = IDLE

    def conclude(self, status: Status, *culprits: "Node") -> Status:
        """End with this status. If it is failure, `culprits` are the children that say why."""
        self.culprits = [*culprits]
        self.reset_children()
        return status


class Control(Node):
    arity: ClassVar[tuple[int, float]] = (1, math.inf)


class Decorator(Node):
    arity = (1, 1)

    @property
    def child(self) -> Node:
        return self.children[0]

    def pass_on(self) -> Status:
        """Tick the child, and answer as it does."""
        child = self.children[0]
        status = child.execute()
        return status if status is RUNNING else self.conclude(status, child)
