"""A tree that is ready to be ticked."""

from typing import Any

from flow_components.behavior.blackboard import Blackboard
from flow_components.behavior.node import Node
from flow_components.behavior.tickable import FAILURE, RUNNING, Status

_REPEATS_A_TICK = 1000
_MOST_REASONS = 3


class Tree:
    """`component` is whatever the leaves work on. The tree itself never looks at it."""

    def __init__(self, blackboard: Blackboard, component: Any) -> None:
        self.blackboard = blackboard
        self.component = component
        self.nodes: list[Node] = []
        """The root first, and each node before its children."""
        self.kinds: list[str] = []
        """For each node, what the file calls its type."""
        self.now = 0.0
        self.ticks = 0
        self._repeats = 0

    def tick(self, now: float) -> Status:
        self.now, self._repeats = now, 0
        self.ticks += 1
        status = self.nodes[0].execute()
        if status is not RUNNING:
            self.nodes[0].reset()
        return status

    def halt(self) -> None:
        # Every node, because an error in mid-tick leaves running nodes under idle ones.
        for node in self.nodes:
            node.reset()

    def may_repeat(self) -> bool:
        """Whether a loop may go round again in this tick, which must end however loops nest."""
        self._repeats += 1
        return self._repeats <= _REPEATS_A_TICK

    def outcomes(self) -> tuple[Status, ...]:
        return tuple([node.outcome for node in self.nodes])

    def why_it_failed(self) -> str:
        """What the nodes to blame gave as reasons, or else which node it was."""
        culprits = _culprits(self.nodes[0])
        reasons = dict.fromkeys(node.reason for node in culprits if node.reason)
        last = culprits[-1]
        return "; ".join(list(reasons)[:_MOST_REASONS]) or f"{last.name} failed ({last.place})"


def _culprits(node: Node) -> list[Node]:
    failed = [] if node.reason else [child for child in node.culprits if child.outcome is FAILURE]
    return [culprit for child in failed for culprit in _culprits(child)] or [node]
