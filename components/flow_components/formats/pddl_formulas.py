"""PDDL's names, types and conjunctions of literals, checked against what the files declare."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import flow
from flow_components.formats.s_expressions import Expression
from flow_components.formats.spelling import suggest

Atom = tuple[str, ...]
"""A predicate or an action, and then its arguments."""
Kinds = tuple[str, ...]
"""The types of which any will do: one, or those of an `either`."""

_BEYOND_STRIPS = {
    "disjunctive preconditions": "or imply",
    "existential preconditions": "exists :vars",
    "universal quantifiers": "forall",
    "conditional effects": "when",
    "numeric fluents and action costs": (
        ":functions :metric increase decrease assign scale-up scale-down < > <= >="
    ),
    "durative actions": ":durative-action :duration",
    "derived predicates": ":derived :axiom",
    "constraints and preferences": ":constraints :safety preference",
    "processes and events": ":process :event",
    "uncertain effects and states": "probabilistic oneof unknown :observe",
    "task hierarchies": ":task :method :htn :expansion",
    "domains and problems that extend others": ":extends :situation :timeless :domain-variables",
}
FEATURES = {word: name for name, words in _BEYOND_STRIPS.items() for word in words.split()}


class Literals(NamedTuple):
    """A conjunction. As an effect, it deletes `false` and then adds `true`."""

    true: tuple[Atom, ...] = ()
    false: tuple[Atom, ...] = ()


def written(atom: Atom) -> str:
    return f"({' '.join(atom)})"


def unsupported(expression: Expression, feature: str) -> flow.InputError:
    return expression.error(
        f"{expression} needs {feature}, which this planner does not have",
        "it reads STRIPS with types, equality and negative preconditions",
    )


def typed_list(
    parts: Sequence[Expression], variables: bool
) -> Iterator[tuple[Expression, list[Expression]]]:
    """Each name of `a b - t c` with its types, of which there are none if it is untyped."""
    names: list[Expression] = []
    rest = iter(parts)
    for part in rest:
        if part.word == "-":
            kind = next(rest, part)
            kinds = kind.parts[1:] if kind.head == "either" else [kind]
            if not kinds or not all(_is_name(each.word) for each in kinds):
                raise kind.error("a type must follow -", "write - TYPE, or - (either TYPE TYPE)")
            yield from ((name, kinds) for name in names)
            names = []
        elif part.word.startswith("?") == variables and _is_name(part.word.removeprefix("?")):
            names.append(part)
        else:
            wanted = "a variable, such as ?x" if variables else "a name"
            raise part.error(f"{part} stands in the place of {wanted}")
    yield from ((name, []) for name in names)


def _is_name(word: str) -> bool:
    return word[:1].isalnum() and all(letter.isalnum() or letter in "-_." for letter in word)


@dataclass
class Vocabulary:
    """What a domain and a problem declare, in the order in which they do."""

    parents: dict[str, list[str]] = field(default_factory=lambda: {"object": []})
    objects: dict[str, Kinds] = field(default_factory=dict)
    """The types of each object and constant. It is of all of them."""
    predicates: dict[str, tuple[Kinds, ...]] = field(default_factory=dict)

    def kinds(self, names: Sequence[Expression]) -> Kinds:
        for name in names:
            if name.word not in self.parents:
                fix = suggest(name.word, self.parents, "declare it under :types")
                raise name.error(f"there is no type {name}", fix)
        return tuple(name.word for name in names) or ("object",)

    def ancestors(self, kinds: Kinds) -> set[str]:
        """These types, and every one above them."""
        found, waiting = {"object"}, list(kinds)
        while waiting:
            if (kind := waiting.pop()) not in found:
                found.add(kind)
                waiting += self.parents[kind]
        return found

    def objects_of(self, kinds: Kinds) -> list[str]:
        return [name for name, own in self.objects.items() if self.ancestors(own) & set(kinds)]

    def literals(
        self, formula: Expression, variables: Mapping[str, Kinds], is_condition: bool
    ) -> Literals:
        """Flatten nested `and` and `not`. Only a condition may hold `=`."""
        found: dict[bool, list[Atom]] = {True: [], False: []}

        def add(part: Expression, sign: bool) -> None:
            if part.head == "not":
                if len(part.parts) != 2:
                    raise part.error("not takes one atom", "write (not (PREDICATE ...)) for each")
                add(part.parts[1], not sign)
            elif part.head == "and" or not (part.word or part.parts):
                if not sign and len(part.parts) != 2:
                    raise unsupported(part, f"{FEATURES['or']}, since it is negated")
                for each in part.parts[1:]:
                    add(each, sign)
            else:
                found[sign].append(self._atom(part, variables, is_condition))

        add(formula, True)
        return Literals(tuple(found[True]), tuple(found[False]))

    def _atom(self, atom: Expression, variables: Mapping[str, Kinds], is_condition: bool) -> Atom:
        name, terms = atom.head, atom.parts[1:]
        is_nested = not all(term.word for term in terms)
        if name in FEATURES and (is_nested or name not in self.predicates):
            raise unsupported(atom, FEATURES[name])
        if is_nested and name == "=":
            raise unsupported(atom, FEATURES[":functions"])
        if is_nested and name == "at" and terms[0].word[:1].isdigit():
            raise unsupported(atom, "timed initial literals")
        if is_nested or not name:
            fix = "write (PREDICATE ARGUMENT ...), and join several with (and ...)"
            raise atom.error(f"{atom} is not an atom", fix)
        if name == "=" and not is_condition:
            raise atom.error("= can be tested, but not made true or false")
        wanted = (("object",),) * 2 if name == "=" else self.predicates.get(name)
        if wanted is None:
            fix = suggest(name, self.predicates, "declare it under :predicates")
            raise atom.error(f"there is no predicate {atom.parts[0]}", fix)
        if len(terms) != len(wanted):
            count = f"{len(wanted)} argument{'s' * (len(wanted) != 1)}"
            raise atom.error(f"{name} takes {count}, not {len(terms)}")
        for term, kinds in zip(terms, wanted, strict=True):
            self._check_term(term, kinds, name, variables)
        return (name, *(term.word for term in terms))

    def _check_term(
        self, term: Expression, wanted: Kinds, predicate: str, variables: Mapping[str, Kinds]
    ) -> None:
        if term.word.startswith("?"):
            if term.word not in variables:
                fix = f"the parameters are {' '.join(variables)}" if variables else ""
                raise term.error(f"{term} is not a parameter here", fix)
            own = variables[term.word]
            # A variable may be of a wider type, as long as something could be of both.
            lines = (self.ancestors((kind,)) for kind in (*own, *wanted, *self.parents))
            fits = any(line & set(own) and line & set(wanted) for line in lines)
        elif term.word in self.objects:
            own = self.objects[term.word]
            fits = not self.ancestors(own).isdisjoint(wanted)
        else:
            fix = suggest(term.word, self.objects, "declare it under :objects or :constants")
            raise term.error(f"there is no object {term}", fix)
        if not fits:
            raise term.error(
                f"{term} is of type {' or '.join(own)}, "
                f"where {predicate} takes {' or '.join(wanted)}",
                "check the order of the arguments",
            )
