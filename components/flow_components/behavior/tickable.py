"""What the author of a node writes, and what a node may ask of its tree."""

import enum
from typing import TYPE_CHECKING, Any, ClassVar, Final

from flow_components.behavior.ports import Port, TreeError

if TYPE_CHECKING:
    from flow_components.behavior.node import Node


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


class Tickable:
    """Subclasses declare ports, and override `setup`, `begin`, `tick` and `halt`."""

    needs: tuple[str, ...] = ()
    """The component's inputs and action clients that must be wired."""
    _ignored: ClassVar[tuple[str, ...]] = ()
    """Attributes that a file may give, and that mean nothing here."""
    _node: "Node"
    """Its place in the tree. All else is kept there, so a leaf's own names clash with nothing."""

    def __init_subclass__(cls) -> None:
        for attribute, member in vars(cls).items():
            if isinstance(member, Port) and attribute in _RESERVED:
                raise TypeError(
                    f"the port {cls.__name__}.{attribute} hides a member of every node: "
                    f'call it something else, and give it name="{attribute}"'
                )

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
    def name(self) -> str:
        """What the file calls this node, or else its kind."""
        return self._node.label

    @property
    def component(self) -> Any:
        """The component that runs the tree."""
        return self._node.tree.component

    @property
    def now(self) -> float:
        """The time of this tick, on the graph's clock."""
        return self._node.tree.now

    def has_passed(self, moment: float) -> bool:
        """Whether `now` has reached `moment`, but for rounding."""
        return self._node.tree.now >= moment - _ROUNDING

    def fail(self, reason: str) -> Status:
        """Return this from `tick`, to fail and say why."""
        self._node.reason = reason
        return FAILURE

    def mistake(self, cause: str) -> Exception:
        """Raise this to end the whole tree, with the node's line and name before `cause`."""
        return TreeError(f"{self._node.place}: {self.name} {cause}")


_RESERVED = {*vars(Tickable), "action", "call", "request"}


class Leaf(Tickable):
    """A condition, or a piece of work. Its class's name is its name in a tree."""
