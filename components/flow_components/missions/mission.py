"""A plan under way: what is believed, what comes next, and what a failure teaches."""

from collections.abc import Mapping

from flow_components.formats.pddl import Problem
from flow_components.formats.pddl_formulas import Atom, Literals
from flow_components.missions import strips


class Mission:
    """`lessons` gives, for some actions, what is known to hold once a step of theirs has failed."""

    def __init__(self, problem: Problem, lessons: Mapping[str, Literals]) -> None:
        self._problem, self._lessons = problem, lessons
        self._given_up: set[Atom] = set()
        self.believed = problem.initial
        self.steps: list[Atom] = []
        """What is left of the plan."""

    def is_on_course(self) -> bool:
        """Whether the steps that are left reach the goal, from what is believed."""
        is_allowed = self._given_up.isdisjoint(self.steps)
        return is_allowed and strips.reaches_goal(self._problem, self.steps, self.believed)

    def is_done(self) -> bool:
        return strips.holds(self._problem.goal, self.believed)

    def replan(self, optimal: bool, max_states: int) -> None:
        """Raises `NoPlanError`."""
        from flow_components.missions.search import solve  # late, since it imports numba

        problem = self._problem._replace(initial=self.believed)
        self.steps = solve(problem, optimal=optimal, max_states=max_states, without=self._given_up)

    def step_succeeded(self) -> None:
        self.believed = strips.take(self._problem, self.steps.pop(0), self.believed)

    def step_failed(self) -> None:
        """Unless the lesson explains the failure, that very step is left out of later plans."""
        step = self.steps[0]
        lesson = self._lessons.get(step[0], Literals())
        binding = strips.binding_of(self._problem, step)
        self.believed = strips.apply(strips.bind(lesson, binding), self.believed)
        if strips.can_take(self._problem, step, self.believed):
            self._given_up.add(step)

    def learn(self, news: Literals) -> None:
        """In a world that has changed, the steps that were given up get another chance."""
        before, self.believed = self.believed, strips.apply(news, self.believed)
        if self.believed != before:
            self._given_up.clear()
