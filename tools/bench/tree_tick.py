"""One tick that visits all of a behavior tree's 111 nodes, beside py_trees."""

import importlib
from collections.abc import Callable, Iterator
from pathlib import Path

from bench.table import Row
from bench.timing import mean_time
from flow_components.behavior import Leaf, Status
from flow_components.behavior.builder import build_tree
from flow_components.behavior.tree_file import TreeFile

WIDTH = 10  # a sequence of ten sequences of ten leaves
ROUNDS = 15


class Check(Leaf):
    """A leaf as a user writes one."""

    def tick(self) -> Status:
        return Status.SUCCESS


def with_flow() -> Callable[[], object]:
    branches = f"<Sequence>{'<Check/>' * WIDTH}</Sequence>" * WIDTH
    xml = f"<root><BehaviorTree><Sequence>{branches}</Sequence></BehaviorTree></root>"
    tree = build_tree(TreeFile(Path("bench.xml"), lambda _: xml.encode()), [Check])

    def tick() -> object:
        """With the statuses gathered, as the component does to see whether they changed."""
        tree.tick(0.0)
        return tree.outcomes()

    assert tick() == (Status.SUCCESS,) * 111
    return tick


def with_py_trees() -> Callable[[], object]:
    py_trees = importlib.import_module("py_trees")

    def sequence(children: list[object]) -> object:
        return py_trees.composites.Sequence("sequence", memory=True, children=children)

    leaves = [[py_trees.behaviours.Success("check") for _ in range(WIDTH)] for _ in range(WIDTH)]
    root = py_trees.composites.Sequence("root", True, [sequence(row) for row in leaves])
    tick: Callable[[], object] = root.tick_once
    return tick


def measure() -> Iterator[Row]:
    ticks = with_flow(), with_py_trees()
    rounds = [(mean_time(ticks[0], 500), mean_time(ticks[1], 50)) for _ in range(ROUNDS)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    yield Row(
        "One tick of a behavior tree of 111 nodes",
        f"{ours * 1e6:.0f} µs",
        f"{theirs * 1e6:.0f} µs, py_trees",
        f"{theirs / ours:.1f} times faster",
    )
