"""A statechart as it was declared, and which of its states can ever be entered."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from flow_components.behavior.blackboard import Blackboard
from flow_components.behavior.script import Script

DONE = "done"

Drive = str | tuple[float, float]
"""The name of the behavior that drives, or a fixed speed and turn rate."""


@dataclass(eq=False)
class Transition:
    source: "State"
    target: "State | None"
    """None stays where it is, with no exit or entry."""
    event: str | None
    after: float
    when: Script | None
    do: Script | None
    send: tuple[str, ...]


@dataclass(eq=False)
class State:
    name: str
    parent: "State | None"
    place: str
    """The file and line."""
    children: list["State"] = field(default_factory=list)
    is_parallel: bool = False
    initial: "State | None" = None
    has_history: bool = False
    is_final: bool = False
    failure: str | None = None
    drive: Drive | None = None
    entry: Script | None = None
    exit: Script | None = None
    send: tuple[str, ...] = ()
    transitions: list[Transition] = field(default_factory=list)

    def lineage(self) -> list["State"]:
        """From the root down to this state."""
        return [*self.parent.lineage(), self] if self.parent else [self]

    def family(self) -> Iterator["State"]:
        """This state and all inside it, in the file's order."""
        yield self
        for child in self.children:
            yield from child.family()

    def is_done(self, active: Mapping["State", object]) -> bool:
        if self.is_parallel:
            return all(region.is_done(active) for region in self.children)
        return any(child.is_final and child in active for child in self.children)


@dataclass
class Chart:
    root: State
    blackboard: Blackboard
    """Where the scripts find their values."""
    variables: dict[str, float | bool]
    behaviors: dict[str, str]
    """In the order of the inputs, each with its file and line."""
    events: tuple[str, ...]
    """Those that come from outside."""
    readings: dict[str, str]
    """The readings and signals that it uses, each with the place of its first use."""


def fork(source: State, target: State) -> tuple[State, State]:
    """The outermost states that a transition leaves and enters. They have the same parent."""
    pairs = list(zip(source.lineage(), target.lineage(), strict=False))
    return next(((a, b) for a, b in pairs if a is not b), pairs[-1])


def entered(top: State, target: State, history: Mapping[State, State]) -> Iterator[State]:
    """All that is entered from `top` down, on the way to `target` and beyond it."""
    yield top
    children = top.children
    if top.initial is not None:
        way = target.lineage()
        children = [child for child in children if child in way] or [history.get(top, top.initial)]
    for child in children:
        yield from entered(child, target, history)


def unreachable(chart: Chart) -> list[State]:
    """The outermost states that nothing leads to, if every condition may come true."""
    # History needs no thought, since it leads only to where the machine has been.
    reached = dict.fromkeys(entered(chart.root, chart.root, {}))
    events = {None, *chart.events}
    size = None
    while size != (size := (len(reached), len(events))):
        for state in list(reached):
            events.update(state.send)
            for way in state.transitions:
                if state.is_done(reached) if way.event == DONE else way.event in events:
                    events.update(way.send)
                    if way.target is not None:
                        top = fork(state, way.target)[1]
                        reached.update(dict.fromkeys(entered(top, way.target, {})))
    return [s for s in chart.root.family() if s not in reached and s.parent in reached]
