"""Forward search for a STRIPS plan. A state is an integer, with a bit for each fact."""

import heapq
from collections.abc import Collection, Iterable, Iterator
from os import PathLike

from flow_components.formats.pddl import Problem, read_pddl
from flow_components.formats.pddl_formulas import Atom
from flow_components.missions.grounding import Task, ground
from flow_components.missions.heuristics import DEAD_END, Heuristic
from flow_components.missions.strips import MAX_STATES, NoPlanError
from flow_components.missions.symmetry import Symmetry


def find_plan(
    domain: str | PathLike[str],
    problem: str | PathLike[str],
    *,
    optimal: bool = True,
    max_states: int = MAX_STATES,
) -> list[tuple[str, ...]]:
    """Steps such as `("stack", "a", "b")` that reach the goal of two PDDL files.

    If `optimal`, they are as few as can be, by A*. If not, a greedy search solves far bigger
    problems. Raises `flow.InputError` for a bad file, and `NoPlanError` with the reason.
    """
    return solve(read_pddl(domain, problem), optimal=optimal, max_states=max_states)


def solve(
    problem: Problem,
    *,
    optimal: bool = True,
    max_states: int = MAX_STATES,
    without: Collection[Atom] = (),
) -> list[Atom]:
    """As `find_plan`, for a problem that has been read. No step in `without` is used."""
    task = ground(problem, without)
    estimate, moves = Heuristic(task, admissible=optimal), _Moves(task)
    likeness = Symmetry(problem, task).canonical
    start, goal = _bits(task.initial), _bits(task.goal)
    # For each set of like states: the fewest steps to one of them, and its estimate.
    best = {likeness(start): (0, estimate(start))}
    # Priority, estimate and a count to break ties; then the steps taken, the state and the way.
    queue: list[tuple[int, int, int, int, int, _Way]] = [(0, 0, 0, 0, start, None)]
    pushed = 0
    while queue:
        _, _, _, steps, state, way = heapq.heappop(queue)
        if state & goal == goal:
            return _unwind(way)
        if steps > best[likeness(state)][0]:
            continue
        for step, after in moves.out_of(state):
            known = best.get(key := likeness(after))
            # The landmark cut is not consistent, so A* must be able to open a state again.
            if known and (known[0] <= steps + 1 or not optimal):
                continue
            left = known[1] if known else estimate(after)
            best[key] = steps + 1, left
            if left < DEAD_END:
                pushed += 1
                priority = left + steps + 1 if optimal else left
                heapq.heappush(queue, (priority, left, pushed, steps + 1, after, (step, way)))
        if len(best) > max_states:
            fix = "allow more, or do without the shortest plan" if optimal else "allow more"
            raise NoPlanError(f"the search gave up after {max_states:,} states: {fix}")
    raise NoPlanError("no plan reaches the goal: every state that might lead there was tried")


def compile_kernels(optimal: bool) -> None:
    """So that the first search does not wait for it."""
    Heuristic(Task([], [], [], []), admissible=optimal)(0)


_Way = tuple[Atom, "_Way"] | None
"""The last step, and the way before it."""


def _unwind(way: _Way) -> list[Atom]:
    steps = []
    while way:
        step, way = way
        steps.append(step)
    return steps[::-1]


def _bits(facts: Iterable[int]) -> int:
    return sum(1 << fact for fact in facts)


class _Moves:
    """Each operator is filed under the rarest fact that it needs, so few are tried in vain."""

    def __init__(self, task: Task) -> None:
        uses = [0] * len(task.facts)
        for operator in task.operators:
            for fact in operator.needs:
                uses[fact] += 1
        self._filed: dict[int, list[tuple[Atom, int, int, int]]] = {}
        for step, needs, adds, deletes in task.operators:
            key = 1 << min(needs, key=uses.__getitem__) if needs else 0
            masks = _bits(needs), ~_bits(deletes), _bits(adds)
            self._filed.setdefault(key, []).append((step, *masks))

    def out_of(self, state: int) -> Iterator[tuple[Atom, int]]:
        rest = state
        while True:
            lowest = rest & -rest
            for step, needs, keeps, adds in self._filed.get(lowest, ()):
                if state & needs == needs:
                    yield step, state & keeps | adds
            if not rest:
                return
            rest ^= lowest
