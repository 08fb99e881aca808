"""Read a state machine's file, and say all that is wrong with it."""

import re
from collections.abc import Callable
from pathlib import Path

import flow
from flow_components.behavior.blackboard import Blackboard, Entry
from flow_components.behavior.script import Script
from flow_components.formats.spelling import suggest
from flow_components.formats.versioned_yaml import KeyLines, parse_versioned
from flow_components.formats.whole_file import read_file
from flow_components.state_machines.chart import (
    DONE,
    Chart,
    Drive,
    State,
    Transition,
    fork,
    unreachable,
)
from flow_components.state_machines.file_format import (
    VERSION,
    FileKeys,
    GroupKeys,
    MotionKeys,
    StateKeys,
    TransitionKeys,
)
from flow_components.state_machines.readings import READINGS

_Path = tuple[str | int, ...]

_MOST_BEHAVIORS = 4
_MOST_STATES = 1000
_MOST_PROBLEMS = 50
_ASSIGNED = re.compile(r"(\w+)\s*[-+*/:]?=(?!=)")


def read_chart(path: Path, read: Callable[[Path], bytes]) -> Chart:
    """Raises `flow.InputError`, with the line and the cause of each problem."""
    data, source = read_file(path, read), str(path)
    file = parse_versioned(data, source, FileKeys, "state machines", VERSION)
    if file.version is None:
        raise flow.InputError(
            f"{source}:1: a state machine's file must give its version\n"
            f"  begin it with version: {VERSION}"
        )
    return _Builder(file, KeyLines(data, source)).build()


class _Mentions(Blackboard):
    """Notes the names that a script uses, as it is parsed."""

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []

    def entry(self, key: str) -> Entry:
        self.names.append(key)
        return super().entry(key)


class _Builder:
    def __init__(self, file: FileKeys, lines: KeyLines) -> None:
        self._file, self._lines = file, lines
        self._problems: list[tuple[int, str]] = []
        self._blackboard = Blackboard()
        self._states: dict[str, State] = {}
        self._declared: dict[State, tuple[StateKeys, _Path]] = {}
        self._readings: dict[str, str] = {}

    def build(self) -> Chart:
        file = self._file
        self._check_declarations()
        root = State("the machine", None, self._lines.place(()))
        self._fill(root, file, ())
        if not root.children:
            self._refuse((), "the machine has no states", "list them under states or regions")
        events = [*file.events, DONE]
        for keys, _ in self._declared.values():
            events += _listed(keys.send)
            events += [name for way in keys.transitions for name in _listed(way.send)]
        for state, (keys, path) in self._declared.items():
            self._connect(state, keys, path, events)
        for state in root.family():
            if state.is_parallel:
                self._check_one_driver(state)
        behaviors = {n: self._lines.place(("behaviors", i)) for i, n in enumerate(file.behaviors)}
        chart = Chart(
            root, self._blackboard, file.variables, behaviors, file.events, self._readings
        )
        # A misspelt name would cut states off too, and that would only distract.
        for state in [] if self._problems else unreachable(chart):
            self._refuse(
                self._declared[state][1],
                f"the state {state.name} can never be reached",
                "add a transition to it from a state that can, or remove it",
            )
        self._raise_problems()
        return chart

    def _check_declarations(self) -> None:
        file = self._file
        if len(file.behaviors) > _MOST_BEHAVIORS:
            cause = f"there are {len(file.behaviors)} behaviors, and inputs for {_MOST_BEHAVIORS}"
            self._refuse(("behaviors",), cause)
        for index, name in enumerate(file.behaviors):
            if name in ("stop", *file.behaviors[:index]):
                self._refuse(("behaviors", index), f"the name {name} is taken", "choose another")
        taken = [*READINGS, "true", "false"]
        paths: list[tuple[str, _Path]] = [(n, ("signals", i)) for i, n in enumerate(file.signals)]
        for name, path in [*paths, *((name, ("variables", name)) for name in file.variables)]:
            if name in taken:
                self._refuse(path, f"the name {name} is taken", "choose another")
            elif not name.isidentifier():
                self._refuse(path, f"a condition cannot spell {name}", "use letters, digits and _")
            taken.append(name)

    def _fill(self, parent: State, group: GroupKeys, path: _Path) -> None:
        if group.states and group.regions:
            cause = f"{parent.name} has both states and regions"
            self._refuse((*path, "regions"), cause, "put the states in a region of their own")
            self._raise_problems()
        parent.is_parallel = bool(group.regions)
        for name, keys in (group.regions or group.states or {}).items():
            where = (*path, "regions" if group.regions else "states", name)
            parent.children.append(self._state(name, parent, keys or StateKeys(), where))
        if group.states:
            inside = {child.name: child for child in parent.children}
            parent.initial = inside.get(group.initial or parent.children[0].name)
            if parent.initial is None:
                cause = f"{parent.name} has no state {group.initial} directly inside it"
                self._refuse((*path, "initial"), cause, suggest(str(group.initial), inside))
        elif group.initial:
            self._refuse((*path, "initial"), "initial goes with states", "remove it")

    def _state(self, name: str, parent: State, keys: StateKeys, path: _Path) -> State:
        state = State(
            name,
            parent,
            self._lines.place(path),
            has_history=keys.history,
            is_final=keys.final,
            failure=keys.fail,
            drive=self._drive(keys.drive, (*path, "drive")),
            entry=self._script(keys.entry, (*path, "entry")),
            exit=self._script(keys.exit, (*path, "exit")),
            send=self._sent(keys.send, path),
        )
        if (other := self._states.setdefault(name, state)) is not state:
            line = self._lines.line(self._declared[other][1])
            self._refuse(path, f"there is already a state {name}, on line {line}", "rename one")
        self._declared[state] = keys, path
        if len(self._declared) > _MOST_STATES:
            self._refuse(path, f"there are more than the limit of {_MOST_STATES} states")
            self._raise_problems()
        if keys.history and not keys.states:
            self._refuse((*path, "history"), "history goes with states", "remove it")
        if (keys.final or keys.fail) and (keys.states or keys.regions or keys.transitions):
            self._refuse(path, f"{name} is an end, so it can have no states or transitions")
        if keys.final and parent.is_parallel:
            self._refuse(path, "a region cannot be final", "give it a final state")
        self._fill(state, keys, path)
        return state

    def _drive(self, drive: MotionKeys | str | None, path: _Path) -> Drive | None:
        behaviors = self._file.behaviors
        if isinstance(drive, MotionKeys):
            return drive.speed, drive.turn_rate
        if drive in behaviors:
            return drive
        if drive == "stop":
            return 0.0, 0.0
        if drive is not None:
            fix = suggest(drive, [*behaviors, "stop"])
            self._refuse(path, f"{drive} is not listed under behaviors", fix)
        return None

    def _connect(self, state: State, keys: StateKeys, path: _Path, events: list[str]) -> None:
        for index, way in enumerate(keys.transitions):
            where = (*path, "transitions", index)
            if way.event is not None and way.event not in events:
                cause = f"nothing sends the event {way.event}, and it is not listed under events"
                self._refuse((*where, "event"), cause, suggest(way.event, events))
            if way.event == DONE and not state.is_done(self._declared):
                cause = f"{state.name} is never done"
                self._refuse((*where, "event"), cause, "give it, or each region, a final state")
            if any(_shadows(earlier, way) for earlier in keys.transitions[:index]):
                cause = "this transition is never taken, since one above it always comes first"
                self._refuse(where, cause, "move it up, or give the other a condition")
            when = self._script(way.when, (*where, "when"))
            do = self._script(way.do, (*where, "do"))
            target, send = self._target(state, way, where), self._sent(way.send, where)
            state.transitions.append(
                Transition(state, target, way.event, way.after, when, do, send)
            )

    def _target(self, source: State, way: TransitionKeys, path: _Path) -> State | None:
        if way.to is None:
            if not (way.do or way.send):
                self._refuse(path, "this transition does nothing", "give it to, do or send")
            return None
        if (target := self._states.get(way.to)) is None:
            self._refuse(
                (*path, "to"), f"there is no state {way.to}", suggest(way.to, self._states)
            )
            return None
        old, new = fork(source, target)
        if old is not new and old.parent and old.parent.is_parallel:
            cause = f"{way.to} is in the region {new.name}, which runs beside {old.name}"
            self._refuse((*path, "to"), cause, "send it an event instead")
        return target

    def _sent(self, names: str | tuple[str, ...], path: _Path) -> tuple[str, ...]:
        if DONE in _listed(names):
            self._refuse((*path, "send"), "done cannot be sent", "enter a final state instead")
        return _listed(names)

    def _script(self, code: str | None, path: _Path) -> Script | None:
        if code is None:
            return None
        mentions, variables = _Mentions(), self._file.variables
        try:
            Script(code, mentions, "")
        except ValueError as error:
            has_words = re.search(r"\b(and|or|not)\b", code)
            fix = "write && for and, || for or, and ! for not" if has_words else ""
            self._refuse(path, f'"{code.strip():.60}" cannot be read: {error}', fix)
            return None
        readings = [*READINGS, *self._file.signals]
        for name in mentions.names:
            if name in readings:
                self._readings.setdefault(name, self._lines.place(path))
            elif name not in variables:
                fix = suggest(name, [*variables, *readings])
                self._refuse(path, f"{name} is no reading, signal or variable", fix)
        for name in _ASSIGNED.findall(code):
            if path[-1] == "when":
                self._refuse(path, f"a condition may not set {name}", "compare with ==")
            elif name in readings:
                self._refuse(path, f"{name} is measured, and cannot be set", "use a variable")
        return Script(code, self._blackboard, self._lines.place(path))

    def _check_one_driver(self, state: State) -> None:
        inside = ([s for s in region.family() if s.drive is not None] for region in state.children)
        drivers = [found[0] for found in inside if found]
        for other in drivers[1:]:
            self._refuse(
                (*self._declared[other][1], "drive"),
                f"{other.name} drives, and so does {drivers[0].name} in a region beside it",
                "let one region drive, and send it events from the others",
            )

    def _refuse(self, path: _Path, cause: str, fix: str = "") -> None:
        text = f"{self._lines.place(path)}: {cause}" + (f"\n  {fix}" if fix else "")
        if (problem := (self._lines.line(path), text)) not in self._problems:
            self._problems.append(problem)
        if len(self._problems) >= _MOST_PROBLEMS:
            self._raise_problems()

    def _raise_problems(self) -> None:
        if self._problems:
            raise flow.InputError("\n".join(text for _, text in sorted(self._problems)))


def _listed(names: str | tuple[str, ...]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names


def _shadows(earlier: TransitionKeys, later: TransitionKeys) -> bool:
    return (
        earlier.event == later.event
        and earlier.when in (None, later.when)
        and earlier.after <= later.after
    )
