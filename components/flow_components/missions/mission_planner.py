"""The component that plans a mission and carries it out."""

import math
from collections.abc import Collection
from typing import Annotated

import flow
from flow_components.actions import Destination, Done, Progress
from flow_components.formats.pddl import Schema, read_pddl
from flow_components.formats.pddl_formulas import Atom, Literals, written
from flow_components.formats.spelling import suggest
from flow_components.geometry import Pose2
from flow_components.missions.messages import Facts, Plan, Step
from flow_components.missions.mission import Mission
from flow_components.missions.strips import MAX_STATES, NoPlanError, apply, binding_of


class MissionPlanner(flow.Component):
    """Plan from PDDL files, call an action for each step, and plan again when one fails.

    It writes what it planned and what happened to mission.txt.
    """

    domain: flow.File
    """A PDDL domain: STRIPS with types."""
    problem: flow.File
    """A PDDL problem: what is believed at the start, and the goal."""
    drives: dict[str, str] = {}  # noqa: RUF012 (each instance gets a copy)
    """The actions that are sent to `go`, each with its parameter that names the place."""
    places: dict[str, Pose2] = {}  # noqa: RUF012
    """The pose on the map of each object to which a step may drive (m and rad)."""
    on_failure: dict[str, str] = {}  # noqa: RUF012
    """What holds after an action fails, such as drive: (not (open ?to))."""
    optimal: bool = True
    """Whether plans have the fewest steps. If not, far bigger problems are solved."""
    max_states: Annotated[int, flow.Bounds(ge=1)] = MAX_STATES
    """How many states a search may visit."""
    attempts: Annotated[int, flow.Bounds(ge=1, le=1000)] = 1
    """How often a step is tried before it counts as failed."""
    max_failures: Annotated[int, flow.Bounds(ge=0)] = 20
    """How many failed steps the mission outlives."""
    timeout: Annotated[float, flow.Bounds(gt=0, le=1e6)] = 600.0
    """How long an attempt may take (s)."""
    ends_run: bool = True
    """Whether the run ends with the mission. If not, later facts take it up again."""

    facts = flow.Input(Facts, keep="all", optional=True)
    """News. It counts from the end of the step under way, and a plan that it spoils is replaced."""
    go = flow.ActionClient(Destination, Progress, Done, optional=True)
    """For the actions in `drives`."""
    perform = flow.ActionClient(Step, Progress, Done, optional=True)
    """For all other actions."""

    plan = flow.Output(Plan, latch=True)
    """Each plan, as it is made."""

    @flow.on_check
    def _load(self) -> None:
        self._problem = read_pddl(self.domain, self.problem, self.read)
        self._places = {name.lower(): pose for name, pose in self.places.items()}
        self._drives = {
            action.lower(): "?" + parameter.lower().removeprefix("?")
            for action, parameter in self.drives.items()
        }
        for name, pose in self._places.items():
            if not math.isfinite(sum(map(abs, pose))):
                raise flow.InputError(f"places: {name} must be three finite numbers")
        for action, parameter in self._drives.items():
            parameters = self._schema(action, "drives").parameters
            _require(parameter, parameters, f"drives: {action} has no parameter")
        lessons = {
            action.lower(): self._problem.effect(
                text, f"on_failure.{action}", self._schema(action, "on_failure").parameters
            )
            for action, text in self.on_failure.items()
        }
        for action in self._problem.actions:
            client = self.go if action in self._drives else self.perform
            if not client.wired:
                raise flow.InputError(
                    f"{self.domain}: the action {action} needs {client.name}, which is not wired\n"
                    f"  under the node's inputs, write {client.name}: SERVER.ACTION"
                )
        self._mission = Mission(self._problem, lessons)

    def _schema(self, action: str, setting: str) -> Schema:
        _require(action.lower(), self._problem.actions, f"{setting}: {self.domain} has no action")
        return self._problem.actions[action.lower()]

    def start(self) -> None:
        from flow_components.missions.search import compile_kernels

        self._story: list[str] = []
        self._load()
        compile_kernels(self.optimal)
        self._news: list[Literals] = []
        self._is_busy, self._failures, self._last_failure = True, 0, ""
        self.after(0.0, self._begin)

    def stop(self) -> None:
        if getattr(self, "_story", None):
            (self.out / "mission.txt").write_text("".join(self._story), encoding="utf-8")

    @flow.on(facts)
    def hear(self, facts: Facts) -> None:
        try:
            self._news.append(self._problem.effect(facts.literals, "facts", {}))
        except flow.InputError as error:
            self.log.warning("ignored %s", error)
            return
        if not self._is_busy:
            believed = self._mission.believed
            if apply(self._news[-1], believed) == believed:
                self._news.clear()
            else:
                self._failures, self._last_failure = 0, ""
                self._go_on()

    def _begin(self) -> None:
        self._began = self.now
        self._go_on()

    def _go_on(self, failure: str = "") -> None:
        mission = self._mission
        reason = failure or ("the facts have changed" if self._news else "")
        while self._news:
            mission.learn(self._news.pop(0))
        if mission.is_done():
            return self._end("")
        if self._failures > self.max_failures:
            return self._end(f"{self._failures} steps have failed, and the last: {failure}")
        if failure or not mission.is_on_course():
            try:
                mission.replan(self.optimal, self.max_states)
            except NoPlanError as error:
                since = f", after {self._last_failure}" if self._last_failure else ""
                return self._end(f"{error}{since}")
            steps = tuple(map(written, mission.steps))
            self._tell(f"plan: {' '.join(steps)}")
            self.plan.send(Plan(stamp=self.now, steps=steps, reason=reason))
        for place in map(self._place_of, mission.steps):
            if place and place not in self._places:
                return self._end(f"the plan drives to {place}, which is not among the places")
        self._is_busy = True
        self._attempt(mission.steps[0], self.attempts)

    def _place_of(self, step: Atom) -> str:
        """Where it drives to, if it does."""
        return binding_of(self._problem, step).get(self._drives.get(step[0], ""), "")

    def _attempt(self, step: Atom, left: int) -> None:
        def ended(call: flow.Call[Progress, Done]) -> None:
            if call.state == "succeeded":
                self._tell(f"{written(step)} done")
                self._mission.step_succeeded()
                return self._go_on()
            self._tell(failure := f"{written(step)} failed: {call.reason}")
            if left > 1:
                return self._attempt(step, left - 1)
            if call.state == "lost":  # which says nothing about the world
                return self._end(failure)
            self._failures, self._last_failure = self._failures + 1, failure
            self._mission.step_failed()
            self._go_on(failure)

        if place := self._place_of(step):
            destination = Destination(stamp=self.now, pose=self._places[place])
            self.go.call(destination, on_done=ended, timeout=self.timeout)
        else:
            request = Step(stamp=self.now, action=step[0], arguments=step[1:])
            self.perform.call(request, on_done=ended, timeout=self.timeout)

    def _end(self, failure: str) -> None:
        self._is_busy = False
        self._tell(f"the mission has failed: {failure}" if failure else "the goal is reached")
        if self.ends_run and failure:
            self.fail(failure)
        elif self.ends_run:
            self.finish()

    def _tell(self, event: str) -> None:
        self.log.info("%s", event)
        self._story.append(f"{self.now - self._began:7.1f} s  {event}\n")


def _require(name: str, known: Collection[str], cause: str) -> None:
    if name not in known:
        raise flow.InputError(f"{cause} {name}\n  {suggest(name, known)}")
