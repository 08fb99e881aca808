"""Put objects in for the parameters of actions, in every way that could ever be of use."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

from flow_components.formats.pddl import Problem, Schema
from flow_components.formats.pddl_formulas import Atom, Literals, written
from flow_components.missions.strips import NoPlanError, bind, holds, is_true

_MOST_ACTIONS = 200_000
_MOST_TRIES = 20_000_000


class Operator(NamedTuple):
    step: Atom
    needs: list[int]
    adds: list[int]
    deletes: list[int]


class Task(NamedTuple):
    """Facts are numbered. One that must be false somewhere has a second number for its absence."""

    facts: list[tuple[Atom, bool]]
    operators: list[Operator]
    initial: list[int]
    goal: list[int]


_Ground = dict[Atom, tuple[Literals, Literals]]  # each step's precondition and effect
_Literal = tuple[Atom, bool]


def ground(problem: Problem, without: Collection[Atom] = ()) -> Task:
    """Raises `NoPlanError` if the goal is out of reach even when nothing is ever deleted."""
    steps = _Grounder(problem).reachable_steps(without)
    changes = {step: _changes(effect) for step, (_, effect) in steps.items()}
    achievers: dict[_Literal, list[Atom]] = defaultdict(list)
    for step, literals in changes.items():
        for literal in literals:
            achievers[literal].append(step)

    def is_initial(literal: _Literal) -> bool:
        return is_true(literal[0], problem.initial) == literal[1]

    for atom, sign in _signed(problem.goal):
        if not (is_initial((atom, sign)) or (atom, sign) in achievers):
            raise NoPlanError(f"no plan can make {written(atom)} {'true' if sign else 'false'}")

    # Back from the goal, so that what has no bearing on it does not multiply the states.
    relevant: set[_Literal] = set()
    useful: set[Atom] = set()
    waiting = _signed(problem.goal)
    while waiting:
        atom, sign = literal = waiting.pop()
        if literal in relevant or (is_initial(literal) and (atom, not sign) not in achievers):
            continue
        relevant.add(literal)
        for step in achievers.get(literal, ()):
            if step not in useful:
                useful.add(step)
                waiting += _signed(steps[step][0])

    # In this order, like objects have their facts at like distances, which makes swaps cheap.
    facts = sorted(relevant)
    numbers = {literal: number for number, literal in enumerate(facts)}

    def numbered(literals: list[_Literal]) -> list[int]:
        return sorted({numbers[literal] for literal in literals if literal in numbers})

    operators = [
        Operator(
            step,
            needs=numbered(_signed(steps[step][0])),
            adds=numbered(changes[step]),
            deletes=numbered([(atom, not sign) for atom, sign in changes[step]]),
        )
        for step in sorted(useful)
    ]
    initial = numbered([literal for literal in numbers if is_initial(literal)])
    return Task(facts, operators, initial, numbered(_signed(problem.goal)))


def _signed(literals: Literals) -> list[_Literal]:
    return [(atom, True) for atom in literals.true] + [(atom, False) for atom in literals.false]


def _changes(effect: Literals) -> list[_Literal]:
    """What is both deleted and added ends up true."""
    return [(atom, sign) for atom, sign in _signed(effect) if sign or atom not in effect.true]


class _Grounder:
    """Each fact that can be reached is joined, once, with those that were reached before it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._objects = {
            kinds: dict.fromkeys(problem.vocabulary.objects_of(kinds))
            for schema in problem.actions.values()
            for kinds in schema.parameters.values()
        }
        self._changing = {
            atom[0] for schema in problem.actions.values() for atom, _ in _signed(schema.effect)
        }
        self._index: dict[tuple[str, int, str], list[Atom]] = defaultdict(list)
        self._tries = 0

    def reachable_steps(self, without: Collection[Atom]) -> _Ground:
        steps: _Ground = {}
        queue, reached = sorted(self._problem.initial), set(self._problem.initial)

        def add(name: str, schema: Schema, binding: dict[str, str]) -> None:
            step = (name, *[binding[parameter] for parameter in schema.parameters])
            if step in steps or step in without:
                return
            precondition = bind(schema.precondition, binding)
            fixed = (tuple(a for a in side if a[0] not in self._changing) for side in precondition)
            if holds(Literals(*fixed), self._problem.initial):
                steps[step] = precondition, (effect := bind(schema.effect, binding))
                queue.extend(atom for atom in dict.fromkeys(effect.true) if atom not in reached)
                reached.update(effect.true)
            if len(steps) > _MOST_ACTIONS:
                raise NoPlanError(f"the problem is too big: it has over {_MOST_ACTIONS:,} steps")

        triggers: dict[str, list[tuple[str, Schema, Atom, list[Atom]]]] = defaultdict(list)
        for name, schema in self._problem.actions.items():
            atoms = [atom for atom in schema.precondition.true if atom[0] != "="]
            for place, atom in enumerate(atoms):
                triggers[atom[0]].append((name, schema, atom, atoms[:place] + atoms[place + 1 :]))
            for binding in () if atoms else self._join(schema, [], {}):
                add(name, schema, binding)
        for fact in queue:  # which grows meanwhile
            for key in ((fact[0], place, term) for place, term in enumerate(fact)):
                self._index[key].append(fact)
            for name, schema, atom, others in triggers[fact[0]]:
                if (first := self._match(schema, atom, fact, {})) is not None:
                    for binding in self._join(schema, others, first):
                        add(name, schema, binding)
        return steps

    def _join(
        self, schema: Schema, atoms: list[Atom], binding: dict[str, str]
    ) -> Iterator[dict[str, str]]:
        """Every completion of `binding` under which all of `atoms` have been reached."""
        waiting = [(atoms, binding)]
        while waiting:
            atoms, binding = waiting.pop()
            if atoms:
                candidates = [self._candidates(atom, binding) for atom in atoms]
                rarest = min(range(len(atoms)), key=lambda place: len(candidates[place]))
                others = atoms[:rarest] + atoms[rarest + 1 :]
                for fact in candidates[rarest]:
                    if (more := self._match(schema, atoms[rarest], fact, binding)) is not None:
                        waiting.append((others, more))
                continue
            free = [parameter for parameter in schema.parameters if parameter not in binding]
            for objects in product(*(self._objects[schema.parameters[each]] for each in free)):
                self._count_try()
                yield binding | dict(zip(free, objects, strict=True))

    def _candidates(self, atom: Atom, binding: dict[str, str]) -> list[Atom]:
        """The shortest list of reached facts that has all those that could match."""
        terms = (binding.get(term, term) for term in atom)
        keys = ((atom[0], place, term) for place, term in enumerate(terms) if term[0] != "?")
        return min((self._index.get(key, []) for key in keys), key=len)

    def _match(
        self, schema: Schema, atom: Atom, fact: Atom, binding: dict[str, str]
    ) -> dict[str, str] | None:
        self._count_try()
        binding = binding.copy()
        for term, thing in zip(atom, fact, strict=True):
            if term[0] == "?" and term not in binding:
                if thing not in self._objects[schema.parameters[term]]:
                    return None
                binding[term] = thing
            elif binding.get(term, term) != thing:
                return None
        return binding

    def _count_try(self) -> None:
        self._tries += 1
        if self._tries > _MOST_TRIES:
            raise NoPlanError("the problem is too big: its actions take too many sets of objects")
