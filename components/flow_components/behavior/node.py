"""What every node of a behavior tree has: a status, ports, and a life of ticks and halts."""

import enum
import math
from typing import TYPE_CHECKING, Any, ClassVar, Final

import numpy as np

from flow_components.behavior.blackboard import Blackboard
from flow_components.behavior.ports import Port, TreeError

if TYPE_CHECKING:
    from flow_components.behavior.script_nodes import Conditions
    from flow_components.behavior.tree import Tree


class Status(enum.Enum):
    IDLE = "idle"
    RUNNING = "running"
    SUCCESS = "success"
    FAILURE = "failure"
    SKIPPED = "skipped"


# A global is found faster than a member of an enum, and a tick does little else.
IDLE: Final = Status.IDLE
RUNNING: Final = Status.RUNNING
SUCCESS: Final = Status.SUCCESS
FAILURE: Final = Status.FAILURE
SKIPPED: Final = Status.SKIPPED

_ROUNDING = 1e-6  # seconds: a wait of whole periods must not take one tick more


class Node:
    """Subclasses override `setup`, `begin`, `tick` and `halt`."""

    _arity: ClassVar[tuple[int, float]]
    """The fewest and the most children."""
    needs: tuple[str, ...] = ()
    """The component's inputs and action clients that must be wired."""
    _ignored: ClassVar[tuple[str, ...]] = ()
    """Attributes that a file may give, and that mean nothing here."""
    _ports: ClassVar[dict[str, Port]] = {}

    def __init_subclass__(cls) -> None:
        cls._ports = {}
        members = {name: m for base in reversed(cls.__mro__) for name, m in vars(base).items()}
        for attribute, member in members.items():
            if isinstance(member, Port):
                if attribute in _RESERVED:
                    raise TypeError(
                        f"the port {cls.__name__}.{attribute} hides a member of every node: "
                        f'call it something else, and give it name="{attribute}"'
                    )
                cls._ports[member.name] = member

    def __init__(self, tree: "Tree", blackboard: Blackboard, name: str, place: str) -> None:
        self.tree = tree
        self.blackboard = blackboard
        self.name = name
        self.place = place
        self.bindings: dict[str, Any] = {}
        self.children: list[Node] = []
        self.conditions: Conditions | None = None
        self.status = IDLE
        """Idle again as soon as its parent is done with it."""
        self.outcome = IDLE
        """What its last tick gave, or idle if it has been halted since."""
        self.reason = ""
        self.culprits: list[Node] = []

    def setup(self) -> None:
        """Set up state, once, before the tree starts. A `ValueError` refuses the tree."""

    def begin(self) -> None:
        """Called before a tick, unless the node is running."""

    def tick(self) -> Status | bool:
        """Do a little work. True is success, and False is failure."""
        raise NotImplementedError(f"{type(self).__name__} needs a tick()")

    def halt(self) -> None:
        """Called when the node is running and is no longer wanted."""

    @property
    def component(self) -> Any:
        """The component that runs the tree."""
        return self.tree.component

    @property
    def now(self) -> float:
        return self.tree.now

    def has_passed(self, moment: float) -> bool:
        return self.tree.now >= moment - _ROUNDING

    def fail(self, reason: str) -> Status:
        """Return this from `tick`, to fail and say why."""
        self.reason = reason
        return FAILURE

    def mistake(self, cause: str) -> TreeError:
        return TreeError(f"{self.place}: {self.name} {cause}")

    def _execute(self) -> Status:
        self.reason = ""
        if self.conditions and (verdict := self.conditions.before(self)):
            status = verdict
        else:
            if self.status is not RUNNING:
                self.begin()
            answer = self.tick()
            status = answer if type(answer) is Status else self._status_of(answer)
        if self.conditions:
            self.conditions.after(status)
        self.status = self.outcome = status
        return status

    def _status_of(self, answer: object) -> Status:
        if not isinstance(answer, bool | np.bool_):
            raise self.mistake(f"must return a Status or a bool, not {type(answer).__name__}")
        return SUCCESS if answer else FAILURE

    def _reset(self) -> None:
        """Make it idle, halting it and all below it if it is running."""
        if self.status is RUNNING:
            self.status = self.outcome = IDLE
            self._reset_children()
            self.halt()
            if self.conditions:
                self.conditions.halted()
        self.status = IDLE

    def _reset_children(self, but: "Node | None" = None) -> None:
        for child in self.children:
            if child is but:
                continue
            if child.status is RUNNING:
                child._reset()
            child.status = IDLE

    def _conclude(self, status: Status, *culprits: "Node") -> Status:
        """End with this status. If it is failure, `culprits` are the children that say why."""
        self.culprits = [*culprits]
        self._reset_children()
        return status


_RESERVED = {*vars(Node), *Node.__init__.__code__.co_names, "action", "call", "request", "child"}


class Leaf(Node):
    """A condition, or a piece of work. Its class's name is its name in a tree."""

    _arity = (0, 0)


class Control(Node):
    _arity: ClassVar[tuple[int, float]] = (1, math.inf)


class Decorator(Node):
    _arity = (1, 1)

    @property
    def child(self) -> Node:
        return self.children[0]

    def pass_on(self) -> Status:
        """Tick the child, and answer as it does."""
        child = self.children[0]
        status = child._execute()
        return status if status is RUNNING else self._conclude(status, child)
