"""What STRIPS actions do to a state, which is the set of the facts that hold."""

from collections.abc import Iterable, Mapping, Set

from flow_components.formats.pddl import Problem
from flow_components.formats.pddl_formulas import Atom, Literals

MAX_STATES = 1_000_000


class NoPlanError(Exception):
    """There is no plan, or none was found within the limits. The text says which."""


def binding_of(problem: Problem, step: Atom) -> dict[str, str]:
    """The object for each parameter of the step's action."""
    return dict(zip(problem.actions[step[0]].parameters, step[1:], strict=True))


def substitute(atom: Atom, binding: Mapping[str, str]) -> Atom:
    return (atom[0], *[binding.get(term, term) for term in atom[1:]])


def bind(literals: Literals, binding: Mapping[str, str]) -> Literals:
    return Literals(*(tuple([substitute(atom, binding) for atom in side]) for side in literals))


def is_true(atom: Atom, state: Set[Atom]) -> bool:
    return atom[1] == atom[2] if atom[0] == "=" else atom in state


def holds(condition: Literals, state: Set[Atom]) -> bool:
    return all(is_true(atom, state) for atom in condition.true) and not any(
        is_true(atom, state) for atom in condition.false
    )


def apply(effect: Literals, state: frozenset[Atom]) -> frozenset[Atom]:
    return state.difference(effect.false).union(effect.true)


def can_take(problem: Problem, step: Atom, state: Set[Atom]) -> bool:
    return holds(bind(problem.actions[step[0]].precondition, binding_of(problem, step)), state)


def take(problem: Problem, step: Atom, state: frozenset[Atom]) -> frozenset[Atom]:
    return apply(bind(problem.actions[step[0]].effect, binding_of(problem, step)), state)


def reaches_goal(problem: Problem, steps: Iterable[Atom], state: frozenset[Atom]) -> bool:
    for step in steps:
        if not can_take(problem, step, state):
            return False
        state = take(problem, step, state)
    return holds(problem.goal, state)
