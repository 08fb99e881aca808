"""The component that runs a behavior tree."""

import math
from typing import Annotated, ClassVar, NamedTuple

import flow
from flow_components.actions import Clear, Destination, Done, Progress, Straight, Turn
from flow_components.behavior.builder import build_tree
from flow_components.behavior.ports import TreeError
from flow_components.behavior.tickable import FAILURE, RUNNING, Leaf, Status
from flow_components.behavior.tree import Tree
from flow_components.behavior.tree_file import TreeFile
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Odometry, Path, PoseEstimate

_TIME_TO_TAKE_A_GOAL = 1.0  # seconds
_PATIENCE = 10.0  # seconds of waiting for an input before saying so


class NodeInfo(NamedTuple):
    name: str
    kind: str
    """Such as `Sequence`."""
    parent: int
    """An index into the tree's nodes, or -1 for the root."""
    place: str
    """`file:line`."""


class TreeStructure(flow.Message):
    nodes: tuple[NodeInfo, ...]
    """With subtrees expanded, depth first, from the root."""


class TreeState(flow.Message):
    statuses: tuple[Status, ...]
    """For each node of the structure: what its last tick gave, or idle if it was halted."""
    reason: str = ""
    """Why the tree has failed, if it has."""


class BehaviorTree(flow.Component):
    """Run a behavior tree from a BehaviorTree.CPP file, with Nav2's nodes.

    A subclass adds leaves: methods marked with `@leaf`, and classes listed in `leaves`.
    """

    leaves: ClassVar[tuple[type[Leaf], ...]] = ()

    tree: flow.File
    """An XML file in format 3 or 4."""
    period: Annotated[float, flow.Bounds(gt=0)] = 0.05
    """Seconds between ticks."""
    goal: Pose2 | None = None
    """The first goal, as x, y and heading on the map."""
    ends_run: bool = True
    """Whether the run ends when the tree does. If not, the next destination starts it again."""

    destination = flow.Input(Destination, keep="latest", optional=True)
    """Sets the entries `goal` and `goals`, and starts a tree that waits for them."""
    pose = flow.Input(PoseEstimate, keep="latest", optional=True)
    """Where the robot is. If it is wired, a tree that uses it or a goal waits for the first."""
    odometry = flow.Input(Odometry, keep="latest", optional=True)
    """The robot's speed, for SpeedController."""
    costs = flow.Input(OccupancyGrid, keep="latest", optional=True)
    """For ValidatePath: a cost map in which the robot cannot stand at 99 or above."""
    go = flow.Action(Destination, Progress, Done)
    """Run the tree afresh for a destination. The caller hears how it ends, and the run goes on."""

    plan = flow.ActionClient(Destination, Progress, Path, optional=True)
    """For ComputePathToPose and ComputePathThroughPoses."""
    follow = flow.ActionClient(Path, Progress, Done, optional=True)
    """For FollowPath."""
    turn = flow.ActionClient(Turn, Progress, Done, optional=True)
    """For Spin."""
    straight = flow.ActionClient(Straight, Progress, Done, optional=True)
    """For BackUp and DriveOnHeading."""
    clear_global = flow.ActionClient(Clear, Progress, Done, optional=True)
    """For ClearEntireCostmap, when its service names the global map."""
    clear_local = flow.ActionClient(Clear, Progress, Done, optional=True)
    """For ClearEntireCostmap, when its service names the local map."""

    structure = flow.Output(TreeStructure, latch=True)
    """The tree's nodes, sent once."""
    state = flow.Output(TreeState, latch=True)
    """Each node's status, sent when any changes."""

    @flow.on_check
    def _load(self) -> None:
        self._file = TreeFile(self.tree, self.read)
        self._tree = self._build()

    def start(self) -> None:
        self._load()
        self._goals: tuple[Pose2, ...] = ()
        self._redirected_at = -math.inf
        self._has_ended = False
        self._published: tuple[tuple[Status, ...], str] | None = None
        needed = {port for node in self._tree.nodes for port in node.work.needs}
        if self._lacks_a_goal():
            needed.add("pose")  # a planner can do nothing before the robot is localized
        self._awaited = [port for port in (self.pose, self.odometry) if port.name in needed]
        if self.goal is not None:
            self._aim_at((self.goal,))
        elif self._lacks_a_goal() and self.ends_run and not self.destination.wired:
            raise flow.InputError(
                f"{self.tree}: the tree reads a goal, and nothing gives it one\n"
                "  set the parameter goal, wire destination, or set ends_run: false and call go"
            )
        self.structure.send(TreeStructure(stamp=self.now, nodes=_describe(self._tree)))
        self._publish()
        self.after(_PATIENCE, self._say_what_is_missing)

    def stop(self) -> None:
        self._abandon()

    @flow.on(destination)
    def _redirect(self, destination: Destination) -> None:
        goals = (*destination.via, destination.pose)
        if self.go.current and goals != self._goals:
            self.go.current.fail("another destination replaced it")
        if self._has_ended:
            self._restart(goals)
        elif goals != self._goals:
            self._redirected_at = self.now if self._tree.ticks else -math.inf
            self._aim_at(goals)

    @flow.on(go)
    def _accept(self, goal: flow.Goal[Destination, Progress, Done]) -> None:
        self._abandon()
        self._restart((*goal.request.via, goal.request.pose))
        goal.on_cancel(self._abandon)

    def _abandon(self) -> None:
        if not self._has_ended:
            self._has_ended = True
            self._halt()
            self._publish()

    @flow.every("period")
    def _tick(self) -> None:
        if self._has_ended:
            return
        if not self._tree.ticks and (self._lacks_a_goal() or self._silent_inputs()):
            return
        try:
            status = self._tree.tick(self.now)
        except TreeError as error:
            self._halt()
            self._end(str(error))
            return
        if status is RUNNING:
            self._publish()
        elif self.now - self._redirected_at < _TIME_TO_TAKE_A_GOAL:
            # This ending may be the old goal's, and the new one must not be lost with it.
            self._restart(self._goals)
        else:
            self._end(self._tree.why_it_failed() if status is FAILURE else "")

    def _end(self, reason: str) -> None:
        self._has_ended = True
        self._publish(reason)
        if self.go.current and reason:
            self.go.current.fail(reason)
        elif self.go.current:
            self.go.current.succeed(Done(stamp=self.now))
        elif self.ends_run and reason:
            self.fail(reason)
        elif self.ends_run:
            self.finish()
        elif reason:
            self.log.warning("the tree failed: %s", reason)

    def _halt(self) -> None:
        self._tree.now = self.now
        for _ in self._tree.nodes:  # each try gets past one more node
            try:
                return self._tree.halt()
            except TreeError as error:
                # A faulty _onHalted script must not leave the other actions running.
                self.log.warning("%s", error)

    def _restart(self, goals: tuple[Pose2, ...]) -> None:
        self._tree, self._has_ended, self._redirected_at = self._build(), False, -math.inf
        self._aim_at(goals)

    def _aim_at(self, goals: tuple[Pose2, ...]) -> None:
        self._goals = self._tree.blackboard["goals"] = goals
        self._tree.blackboard["goal"] = Pose2(*goals[-1])

    def _build(self) -> Tree:
        leaves: list[type[Leaf]] = []
        for cls in reversed(type(self).__mro__):
            leaves += vars(cls).get("leaves", ())
            leaves += [member.leaf for member in vars(cls).values() if hasattr(member, "leaf")]
        return build_tree(self._file, leaves, self, self._is_wired)

    def _is_wired(self, port: str) -> bool:
        return bool(getattr(getattr(self, port, None), "wired", False))

    def _lacks_a_goal(self) -> bool:
        entries = [self._tree.blackboard.entry(key) for key in ("goal", "goals")]
        return not self._goals and any(entry.is_argument for entry in entries)

    def _silent_inputs(self) -> list[str]:
        return [port.name for port in self._awaited if port.wired and port.latest is None]

    def _say_what_is_missing(self) -> None:
        if silent := self._silent_inputs():
            self.log.warning("the tree has not started: nothing came on %s", " or ".join(silent))

    def _publish(self, reason: str = "") -> None:
        if (state := (self._tree.outcomes(), reason)) != self._published:
            self._published = state
            self.state.send(TreeState(stamp=self.now, statuses=state[0], reason=reason))


def _describe(tree: Tree) -> tuple[NodeInfo, ...]:
    parents = {child: index for index, node in enumerate(tree.nodes) for child in node.children}
    return tuple(
        NodeInfo(node.name, kind, parents.get(node, -1), node.place)
        for node, kind in zip(tree.nodes, tree.kinds, strict=True)
    )
