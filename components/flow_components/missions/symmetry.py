"""Objects that a task cannot tell apart, such as balls that all go to the same room.

Swapping two of them turns a state into one that is just as far from the goal, so a search need
visit only one of the two. With n such objects, that saves up to n! visits.
"""

from collections import defaultdict

from flow_components.formats.pddl import Problem
from flow_components.missions.grounding import Task

_Swap = list[tuple[int, int]]
"""Facts that trade places, as pairs of a distance in bits and a mask of the lower ones."""


class Symmetry:
    def __init__(self, problem: Problem, task: Task) -> None:
        self._task = task
        self._numbers = {literal: number for number, literal in enumerate(task.facts)}
        self._operators = {operator.step: operator for operator in task.operators}
        self._facts_of: dict[str, list[int]] = defaultdict(list)
        for number, (atom, _) in enumerate(task.facts):
            for thing in dict.fromkeys(atom[1:]):
                self._facts_of[thing].append(number)
        self._users: list[list[int]] = [[] for _ in task.facts]
        for index, (_, needs, adds, deletes) in enumerate(task.operators):
            for fact in (*needs, *adds, *deletes):
                self._users[fact].append(index)

        # Each object is tried against the last one of each group that looks like it.
        groups: dict[tuple[object, ...], list[str]] = defaultdict(list)
        self._swaps: list[_Swap] = []
        for thing, kinds in problem.vocabulary.objects.items():
            if not (facts := self._facts_of[thing]):
                continue
            lasts = groups[kinds, len(facts), sum(len(self._users[fact]) for fact in facts)]
            for place, other in enumerate(lasts):
                if (mapping := self._exchange(thing, other)) is not None:
                    self._swaps.append(_as_shifts(mapping))
                    lasts[place] = thing
                    break
            else:
                lasts.append(thing)

    def canonical(self, state: int) -> int:
        """A state like this one, and as a rule the same for all that are like it."""
        before = -1
        while state != before:
            before = state
            for swap in self._swaps:
                swapped = state
                for shift, mask in swap:
                    differing = (state >> shift ^ state) & mask
                    swapped ^= differing | differing << shift
                if swapped < state:
                    state = swapped
        return state

    def _exchange(self, one: str, other: str) -> dict[int, int] | None:
        """Where each fact goes if two objects swap, provided that goal and operators stay as is."""
        names = {one: other, other: one}

        def swapped(atom: tuple[str, ...]) -> tuple[str, ...]:
            return (atom[0], *[names.get(thing, thing) for thing in atom[1:]])

        def moved(facts: list[int]) -> list[int]:
            return sorted([mapping.get(fact, fact) for fact in facts])

        mapping: dict[int, int] = {}
        for fact in self._facts_of[one] + self._facts_of[other]:
            atom, sign = self._task.facts[fact]
            if (twin := self._numbers.get((swapped(atom), sign))) is None:
                return None
            mapping[fact] = twin
        if moved(self._task.goal) != self._task.goal:
            return None
        for index in (index for fact in mapping for index in self._users[fact]):
            step, needs, adds, deletes = self._task.operators[index]
            image = swapped(step), moved(needs), moved(adds), moved(deletes)
            if self._operators.get(image[0]) != image:
                return None
        return mapping


def _as_shifts(mapping: dict[int, int]) -> _Swap:
    masks: dict[int, int] = defaultdict(int)
    for low, high in mapping.items():
        if low < high:
            masks[high - low] |= 1 << low
    return list(masks.items())
