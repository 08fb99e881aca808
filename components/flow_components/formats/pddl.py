"""Read a planning domain and problem in PDDL's STRIPS subset, with types."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import flow
from flow_components.formats.pddl_formulas import (
    FEATURES,
    Atom,
    Kinds,
    Literals,
    Vocabulary,
    typed_list,
    unsupported,
)
from flow_components.formats.s_expressions import Expression, decode, parse
from flow_components.formats.spelling import suggest
from flow_components.formats.whole_file import read_file

_MOST_BYTES = 2**24
_SECTIONS = {
    "domain": (":requirements", ":types", ":constants", ":predicates", ":action"),
    # :length is a hint to the planners of 1998, and changes nothing about the problem.
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":length"),
}
_ACTION_KEYS = (":parameters", ":precondition", ":effect")

_Sections = dict[str, list[Expression]]


class Schema(NamedTuple):
    """An action, before objects are put in for its parameters."""

    parameters: dict[str, Kinds]
    precondition: Literals
    effect: Literals


class Problem(NamedTuple):
    """A problem together with its domain. All names are in lower case."""

    vocabulary: Vocabulary
    actions: dict[str, Schema]
    initial: frozenset[Atom]
    goal: Literals

    def effect(self, text: str, source: str, variables: Mapping[str, Kinds]) -> Literals:
        """Read literals such as `(at ?to) (not (open door))`. Errors begin with `source`."""
        parts = [Expression(source, 0, "and"), *parse(text, source, numbered=False)]
        conjunction = Expression(source, 0, "", parts)
        return self.vocabulary.literals(conjunction, variables, is_condition=False)


def read_pddl(
    domain: str | PathLike[str],
    problem: str | PathLike[str],
    read: Callable[[Path], bytes] | None = None,
) -> Problem:
    """Raises `flow.InputError`. A component passes its own `read`.

    What counts is what a file uses: many ask for `:adl` and keep to STRIPS, or forget `:typing`.
    """
    name, rules = _definition(Path(domain), "domain", read)
    header, case = _definition(Path(problem), "problem", read)
    for section in case[":domain"]:
        if (wanted := _only_part(section)).word != name.word:
            raise section.error(f"this is a problem of the domain {wanted}, but {domain} is {name}")
    vocabulary = Vocabulary()
    _declare_types(vocabulary, _contents(rules[":types"]))
    for section in rules[":constants"] + case[":objects"]:
        for thing, kinds in typed_list(section.parts[1:], variables=False):
            known = vocabulary.objects.get(thing.word, ())
            vocabulary.objects[thing.word] = tuple(dict.fromkeys(known + vocabulary.kinds(kinds)))
    for predicate in _contents(rules[":predicates"]):
        _declare_predicate(vocabulary, predicate)
    actions: dict[str, Schema] = {}
    for section in rules[":action"]:
        schema = _schema(vocabulary, section)
        if actions.setdefault(section.parts[1].word, schema) is not schema:
            raise section.error(f"the action {section.parts[1]} is defined twice")
    if not case[":goal"]:
        raise header.error("the problem has no goal", "add (:goal (and ...))")
    facts = (vocabulary.literals(fact, {}, is_condition=False) for fact in _contents(case[":init"]))
    initial = frozenset(atom for literals in facts for atom in literals.true)
    goal = vocabulary.literals(_only_part(case[":goal"][0]), {}, is_condition=True)
    return Problem(vocabulary, actions, initial, goal)


def _definition(
    path: Path, kind: str, read: Callable[[Path], bytes] | None
) -> tuple[Expression, _Sections]:
    """The name and sections of the file's one domain or problem. It may hold one of each."""
    if len(data := read_file(path, read, _MOST_BYTES)) > _MOST_BYTES:
        raise flow.InputError(f"{path}: the file is over {_MOST_BYTES >> 20} MiB")
    form = f"(define ({kind} NAME) ...)"
    found = []
    for top in parse(decode(data, str(path)), str(path)):
        if top.head == "define" and len(top.parts) > 1 and top.parts[1].head in _SECTIONS:
            found.append(top)
        elif top.head != "in-package":
            fix = "look for a ) too many above" if found else f"a PDDL {kind} is {form}"
            raise top.error(f"{top} stands outside any definition", fix)
    own = [top for top in found if top.parts[1].head == kind]
    if not own:
        place = found[0] if found else Expression(str(path), 1)
        fix = "give the domain first, and then the problem" if found else "the file is empty"
        raise place.error(f"there is no {form}", fix)
    if len(own) > 1:
        raise own[1].error(f"this is a second {kind}", "keep each in a file of its own")
    sections: _Sections = {name: [] for name in _SECTIONS[kind]}
    for section in own[0].parts[2:]:
        if section.head in FEATURES:
            raise unsupported(section, FEATURES[section.head])
        if section.head not in sections:
            fix = suggest(section.head, sections, f"the sections are {' '.join(sections)}")
            raise section.error(f"{section} is not a section of a {kind}", fix)
        if sections[section.head] and section.head != ":action":
            raise section.error(f"{section.head} is given twice")
        sections[section.head].append(section)
    return _only_part(own[0].parts[1]), sections


def _contents(sections: list[Expression]) -> list[Expression]:
    return [part for section in sections for part in section.parts[1:]]


def _only_part(section: Expression) -> Expression:
    if len(section.parts) != 2:
        fix = "join several conditions with (and ...)" if section.head == ":goal" else ""
        raise section.error(f"{section.head} takes one part, not {len(section.parts) - 1}", fix)
    return section.parts[1]


def _declare_types(vocabulary: Vocabulary, parts: list[Expression]) -> None:
    """A type may be named as a parent before it is declared, or never be, and may have several."""
    for name, parents in typed_list(parts, variables=False):
        own = vocabulary.parents.setdefault(name.word, [])
        for parent in parents:
            vocabulary.parents.setdefault(parent.word, [])
            if parent.word == name.word:
                continue
            if name.word in vocabulary.ancestors((parent.word,)):
                raise name.error(f"the types {name} and {parent} are each a kind of the other")
            own.append(parent.word)


def _declare_predicate(vocabulary: Vocabulary, predicate: Expression) -> None:
    if not predicate.head or predicate.head[0] in "?:":
        raise predicate.error(f"{predicate} is not a predicate", "write (NAME ?x - TYPE ...)")
    arguments = typed_list(predicate.parts[1:], variables=True)
    signature = tuple(vocabulary.kinds(kinds) for _, kinds in arguments)
    if vocabulary.predicates.setdefault(predicate.head, signature) != signature:
        raise predicate.error(f"the predicate {predicate.head} is declared twice, differently")


def _schema(vocabulary: Vocabulary, action: Expression) -> Schema:
    if len(action.parts) < 2 or action.parts[1].word[:1] in ("", ":", "?"):
        raise action.error("the action has no name", "write (:action NAME :parameters ...)")
    given: dict[str, Expression] = {}
    rest = iter(action.parts[2:])
    for key in rest:
        if key.word in FEATURES:
            raise unsupported(key, FEATURES[key.word])
        if key.word not in _ACTION_KEYS:
            fix = suggest(key.word, _ACTION_KEYS, "join several literals with (and ...)")
            raise key.error(f"{key} is none of {', '.join(_ACTION_KEYS)}", fix)
        if key.word in given:
            raise key.error(f"{key} is given twice")
        given[key.word] = next(rest, key)
        if given[key.word].word:
            raise key.error(f"a bracket must follow {key}")
    nothing = Expression(action.source, action.line)
    names, precondition, effect = (given.get(key, nothing) for key in _ACTION_KEYS)
    parameters: dict[str, Kinds] = {}
    for name, kinds in typed_list(names.parts, variables=True):
        if name.word in parameters:
            raise name.error(f"the parameter {name} is given twice")
        parameters[name.word] = vocabulary.kinds(kinds)
    return Schema(
        parameters,
        vocabulary.literals(precondition, parameters, is_condition=True),
        vocabulary.literals(effect, parameters, is_condition=False),
    )
