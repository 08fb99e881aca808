import contextlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import flow
from flow_components.formats.pddl import read_pddl

DOMAIN = """(define (domain post)
  (:requirements :strips :typing)
  (:types van bike - vehicle
          vehicle letter - thing
          town)
  (:constants depot - town)
  (:predicates (at ?x - thing ?t - town) (in ?l - letter ?v - (either van bike)))
  (:action load
    :parameters (?l - letter ?v - vehicle)
    :precondition (and (at ?l depot) (at ?v depot))
    :effect (and (in ?l ?v) (not (at ?l depot)))))
"""
PROBLEM = """(define (problem round)
  (:domain post)
  (:objects red - van old - bike card - letter)
  (:init (at red depot) (at card depot))
  (:goal (in card red)))
"""


def read(domain=DOMAIN, problem=PROBLEM, encoding="utf-8"):
    texts = {"d.pddl": domain, "p.pddl": problem}
    return read_pddl(*texts, lambda path: texts[path.name].encode(encoding))


def changed(old, new):
    assert (old in DOMAIN) != (old in PROBLEM)
    return read(DOMAIN.replace(old, new), PROBLEM.replace(old, new))


def test_types_constants_and_actions_are_read():
    problem = read()
    assert problem.vocabulary.objects_of(("thing",)) == ["red", "old", "card"]
    assert problem.vocabulary.objects_of(("bike", "town")) == ["depot", "old"]
    assert problem.initial == {("at", "red", "depot"), ("at", "card", "depot")}
    assert problem.goal == ((("in", "card", "red"),), ())
    assert problem.actions["load"].effect == ((("in", "?l", "?v"),), (("at", "?l", "depot"),))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_case_comments_line_ends_and_encodings_change_nothing(encoding):
    texts = (text.upper().replace("\n", " ;; Jörg's (note\r\n") for text in (DOMAIN, PROBLEM))
    assert read(*texts, encoding) == read()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(define (domain", '(in-package "PDDL")\n(define (domain'),
        (":strips :typing", ":adl"),
        ("(:requirements :strips :typing)", ""),
        ("(at ?v depot)", "(and (and) (at?v depot))"),
        ("?v - vehicle", "?v -vehicle"),
        ("(at ?x - thing ?t - town)", "(at ?x - thing ?x - town)"),
        ("card - letter", "card - letter depot - town"),
        ("(at red depot)", "(at red depot) (not (at old depot)) (at red depot)"),
        ("(:goal", "(:length (:serial 1)) (:goal"),
    ],
)
def test_the_habits_of_competition_files_change_nothing(old, new):
    assert changed(old, new) == read()


def test_a_type_may_have_two_parents():
    vocabulary = changed("town)\n  (:const", "town toy - object bike - toy)\n  (:const").vocabulary
    assert vocabulary.objects_of(("toy",)) == ["old"]
    assert "old" in vocabulary.objects_of(("vehicle",))


def test_one_file_may_hold_both():
    assert read(DOMAIN + PROBLEM, DOMAIN + PROBLEM) == read()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(at ?v depot)", "(or (at ?v depot))", "d.pddl:10: (or ...) needs disjunctive"),
        ("(at ?v depot)", "(not (and (in ?l ?v) (in ?l ?v)))", "d.pddl:10: (and ...) needs disj"),
        ("(at ?v depot)", "(exists (?t) (at ?v ?t))", "d.pddl:10: (exists ...) needs existential"),
        ("(at ?v depot)", "(> (fuel ?v) 0)", "d.pddl:10: (> ...) needs numeric fluents"),
        ("(in ?l ?v)", "(forall (?x) (in ?x ?v))", "d.pddl:11: (forall ...) needs universal"),
        ("(in ?l ?v)", "(when (in ?l ?v) (in ?l ?v))", "d.pddl:11: (when ...) needs conditional"),
        ("(in ?l ?v)", "(increase (total-cost) 1)", "d.pddl:11: (increase ...) needs numeric"),
        ("(:action", "(:durative-action", "d.pddl:8: (:durative-action ...) needs durative"),
        ("(:action", "(:derived", "d.pddl:8: (:derived ...) needs derived predicates"),
        ("(at red depot)", "(= (fuel red) 3)", "p.pddl:4: (= ...) needs numeric fluents"),
        ("(at red depot)", "(at 5 (at red depot))", "p.pddl:4: (at ...) needs timed initial"),
        ("(:goal", "(:metric minimize (cost)) (:goal", "p.pddl:5: (:metric ...) needs numeric"),
        ("(at ?v depot)", "(at ?w depot)", "d.pddl:10: ?w is not a parameter"),
        ("(at ?v depot)", "(att ?v depot)", "d.pddl:10: there is no predicate att\n  did you mean"),
        ("(at ?v depot)", "(at ?v)", "d.pddl:10: at takes 2 arguments, not 1"),
        ("(in ?l ?v)", "(in ?v ?l)", "d.pddl:11: ?v is of type vehicle, where in takes letter"),
        ("(in ?l ?v)", "(= ?l ?v)", "d.pddl:11: = can be tested"),
        ("?v - vehicle", "?v - vehicel", "d.pddl:9: there is no type vehicel\n  did you mean"),
        ("?v - vehicle", "?l - vehicle", "d.pddl:9: the parameter ?l is given twice"),
        ("?v - vehicle", "?v -", "d.pddl:9: a type must follow -"),
        ("  town)", "  town - object thing - van)", "d.pddl:5: the types thing and van are each"),
        (":effect", ":effects", "d.pddl:11: :effects is none of"),
        ("depot - town)", "depot - town", "d.pddl:6: (:constants ...) is never closed"),
        ("(at card depot))", "(at card depot)))", "p.pddl:5: this ) closes nothing"),
        ("(at red depot)", "(at depot red)", "p.pddl:4: depot is of type town"),
        ("(in card red)", "(in cart red)", "p.pddl:5: there is no object cart\n  did you mean"),
        ("(in card red)", "(in card red) (in card old)", "p.pddl:5: :goal takes one part"),
        ("(:goal (in card red))", "", "p.pddl:1: the problem has no goal"),
        ("(:domain post)", "(:domain mail)", "p.pddl:2: this is a problem of the domain mail"),
    ],
)
def test_a_fault_is_refused_by_name_with_its_file_and_line(old, new, message):
    with pytest.raises(flow.InputError, match=re.escape(message)):
        changed(old, new)


@pytest.mark.parametrize(
    ("domain", "message"),
    [(PROBLEM, "give the domain first"), ("", "d.pddl:1: there is no"), ("(" * 9999, "nested")],
    ids=["swapped", "empty", "deep"],
)
def test_what_is_no_domain_is_refused(domain, message):
    with pytest.raises(flow.InputError, match=message):
        read(domain)


@given(st.data())
def test_no_slip_of_the_pen_raises_anything_but_an_input_error(data):
    tokens = re.findall(r"[()]|[^\s()]+", DOMAIN + PROBLEM)
    place = data.draw(st.integers(0, len(tokens) - 1))
    for slip in ("", "()", "-", "?", "(not)", "(either)", "((x))", ":init", "x"):
        text = " ".join([*tokens[:place], slip, *tokens[place + 1 :]])
        with contextlib.suppress(flow.InputError):
            assert read(text, text).actions
