import itertools
import math

import numpy as np
import pytest

from bench import pddl_problems as problems
from flow_components.formats.pddl import read_pddl
from flow_components.missions import NoPlanError, find_plan, search
from flow_components.missions.strips import reaches_goal


@pytest.fixture
def solve(tmp_path):
    def plan(domain, problem, **options):
        files = problems.write_files(tmp_path, domain, problem)
        steps, problem = find_plan(*files, **options), read_pddl(*files)
        assert reaches_goal(problem, steps, problem.initial)
        return steps

    return plan


def test_sussmans_anomaly_takes_its_six_steps(solve):
    steps = solve(problems.BLOCKS, problems.blocks_problem(["ca", "b"], ["abc"]))
    expected = "unstack c a, lower c, lift b, stack b c, lift a, stack a b"
    assert ", ".join(map(" ".join, steps)) == expected


@pytest.mark.parametrize("balls", [1, 2, 3, 4, 7, 20])
def test_gripper_takes_two_steps_a_ball_and_a_trip_for_each_pair(solve, balls):
    steps = solve(problems.GRIPPER, problems.gripper_problem(balls))
    assert len(steps) == 2 * balls + 2 * math.ceil(balls / 2) - 1


def test_a_tower_is_turned_over_in_two_steps_a_block(solve):
    assert len(solve(problems.BLOCKS, problems.blocks_problem(["abcdefghi"], ["ihgfedcba"]))) == 18


@pytest.mark.parametrize("seed", range(6))
def test_plans_for_random_towers_are_as_short_as_pyperplans(solve, tmp_path, seed):
    pytest.importorskip("pyperplan")
    rng = np.random.default_rng(seed)
    problem = problems.blocks_problem(*(problems.random_towers(5, rng) for _ in range(2)))
    files = problems.write_files(tmp_path, problems.BLOCKS, problem)
    assert len(solve(problems.BLOCKS, problem)) == problems.peer_plan_length(*files)


def test_the_greedy_search_solves_what_is_too_big_for_the_optimal_one(solve):
    rng = np.random.default_rng(0)
    problem = problems.blocks_problem(*(problems.random_towers(15, rng) for _ in range(2)))
    assert len(solve(problems.BLOCKS, problem, optimal=False)) > 15
    with pytest.raises(NoPlanError, match="gave up after 100 states"):
        solve(problems.BLOCKS, problem, max_states=100)


def test_an_impossible_goal_is_told_from_a_search_that_gave_up(solve):
    with pytest.raises(NoPlanError, match="every state"):
        solve(problems.BLOCKS, problems.blocks_problem(["a", "b", "c"], ["aba"]))
    with pytest.raises(NoPlanError, match=r"no plan can make \(in ball0 left\) true"):
        solve(problems.GRIPPER, problems.gripper_problem(1).replace("ball0 there", "ball0 left"))


def test_steps_that_are_ruled_out_are_not_used(tmp_path):
    banned = [("grab", f"ball{number}", "here", "left") for number in range(2)]
    files = problems.write_files(tmp_path, problems.GRIPPER, problems.gripper_problem(2))
    steps = search.solve(read_pddl(*files), without=banned)
    assert len(steps) == 7
    assert set(banned).isdisjoint(steps)


OBJECTS = "abc"
ATOMS = [(name, term) for name in "pqr" for term in ("?x", "?y", "a")]


def random_literals(rng, atoms, count):
    return [(rng.random() < 0.65, atoms[i]) for i in rng.choice(len(atoms), count, replace=False)]


def conjunction(literals):
    texts = (("({})" if sign else "(not ({}))").format(" ".join(atom)) for sign, atom in literals)
    return f"(and {' '.join(texts)})"


def fewest_steps(actions, initial, goal):
    """By breadth-first search over every binding, with none of the planner's short cuts."""

    def bound(literals, x, y):
        names = {"?x": x, "?y": y}
        return [(sign, tuple(names.get(word, word) for word in atom)) for sign, atom in literals]

    def hold(literals, state):
        return all((a[1] == a[2] if a[0] == "=" else a in state) == sign for sign, a in literals)

    pairs = list(itertools.product(OBJECTS, repeat=2))
    steps = [(bound(need, *xy), bound(effect, *xy)) for need, effect in actions for xy in pairs]
    layer, seen = {initial}, {initial}
    for length in itertools.count():
        if not layer or any(hold(goal, state) for state in layer):
            return length if layer else None
        layer = {
            state - {a for sign, a in effect if not sign} | {a for sign, a in effect if sign}
            for state in layer
            for need, effect in steps
            if hold(need, state)
        } - seen
        seen |= layer


def test_random_domains_with_negation_and_equality_agree_with_brute_force(solve):
    rng, lengths = np.random.default_rng(0), []
    facts = list(itertools.product("pqr", OBJECTS))
    for _ in range(150):
        actions = [
            (random_literals(rng, [*ATOMS, ("=", "?x", "?y")], 2), random_literals(rng, ATOMS, 2))
            for _ in range(4)
        ]
        initial = frozenset(fact for fact in facts if rng.random() < 0.3)
        goal = random_literals(rng, facts, 4)
        rules = "".join(
            f"(:action act{number} :parameters (?x ?y) :precondition {conjunction(need)} "
            f":effect {conjunction(effect)})"
            for number, (need, effect) in enumerate(actions)
        )
        domain = f"(define (domain d) (:constants a) (:predicates (p ?x) (q ?x) (r ?x)) {rules})"
        problem = (
            f"(define (problem p) (:objects b c) (:goal {conjunction(goal)}) "
            f"(:init {' '.join(f'({name} {thing})' for name, thing in initial)}))"
        )
        try:
            lengths.append(len(solve(domain, problem)))
            solve(domain, problem, optimal=False)
        except NoPlanError:
            lengths.append(None)
        assert lengths[-1] == fewest_steps(actions, initial, goal), domain + problem
    assert {None, 0, 1, 2, 3, 4} <= set(lengths)
