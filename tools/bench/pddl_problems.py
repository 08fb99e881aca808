"""The two classic planning domains, with problems of any size."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

BLOCKS = """(define (domain blocks)
  (:requirements :strips :typing)
  (:types block)
  (:predicates (on ?top ?under - block) (down ?b - block) (bare ?b - block)
               (held ?b - block) (idle))
  (:action lift :parameters (?b - block)
    :precondition (and (idle) (bare ?b) (down ?b))
    :effect (and (held ?b) (not (idle)) (not (bare ?b)) (not (down ?b))))
  (:action lower :parameters (?b - block)
    :precondition (held ?b)
    :effect (and (idle) (bare ?b) (down ?b) (not (held ?b))))
  (:action stack :parameters (?top ?under - block)
    :precondition (and (held ?top) (bare ?under))
    :effect (and (idle) (bare ?top) (on ?top ?under) (not (held ?top)) (not (bare ?under))))
  (:action unstack :parameters (?top ?under - block)
    :precondition (and (idle) (bare ?top) (on ?top ?under))
    :effect (and (held ?top) (bare ?under) (not (idle)) (not (bare ?top)) (not (on ?top ?under)))))
"""

GRIPPER = """(define (domain gripper)
  (:predicates (room ?r) (ball ?b) (hand ?h) (robot-in ?r) (in ?b ?r) (empty ?h) (grips ?h ?b))
  (:action move :parameters (?from ?to)
    :precondition (and (room ?from) (room ?to) (robot-in ?from))
    :effect (and (robot-in ?to) (not (robot-in ?from))))
  (:action grab :parameters (?b ?r ?h)
    :precondition (and (ball ?b) (hand ?h) (robot-in ?r) (in ?b ?r) (empty ?h))
    :effect (and (grips ?h ?b) (not (in ?b ?r)) (not (empty ?h))))
  (:action release :parameters (?b ?r ?h)
    :precondition (and (robot-in ?r) (grips ?h ?b))
    :effect (and (in ?b ?r) (empty ?h) (not (grips ?h ?b)))))
"""

Towers = Sequence[Sequence[str]]
"""Each from its top down."""


def blocks_problem(start: Towers, goal: Towers) -> str:
    def stacked(towers: Towers) -> str:
        return " ".join(f"(on {a} {b})" for tower in towers for a, b in pairwise(tower))

    names = " ".join(name for tower in start for name in tower)
    ends = " ".join(f"(bare {tower[0]}) (down {tower[-1]})" for tower in start)
    return f"""(define (problem towers) (:domain blocks)
  (:objects {names} - block)
  (:init (idle) {ends} {stacked(start)})
  (:goal (and {stacked(goal)})))
"""


def random_towers(blocks: int, rng: np.random.Generator) -> Towers:
    names = rng.permutation([f"b{number}" for number in range(blocks)])
    cuts = np.flatnonzero(rng.random(blocks - 1) < 0.25) + 1
    return [tower.tolist() for tower in np.split(names, cuts)]


def gripper_problem(balls: int) -> str:
    """A robot with two hands carries all the balls next door."""
    names = [f"ball{number}" for number in range(balls)]
    return f"""(define (problem next-door) (:domain gripper)
  (:objects here there left right {" ".join(names)})
  (:init (room here) (room there) (robot-in here) (hand left) (hand right) (empty left)
         (empty right) {" ".join(f"(ball {name}) (in {name} here)" for name in names)})
  (:goal (and {" ".join(f"(in {name} there)" for name in names)})))
"""


def write_files(folder: Path, domain: str, problem: str) -> tuple[Path, Path]:
    files = folder / "domain.pddl", folder / "problem.pddl"
    for file, text in zip(files, (domain, problem), strict=True):
        file.write_text(text, encoding="utf-8")
    return files


def peer_plan_length(domain: Path, problem: Path) -> int | None:
    """By pyperplan's A* with its landmark cut."""
    from pyperplan import planner

    search, heuristic = planner.SEARCHES["astar"], planner.HEURISTICS["lmcut"]
    steps = planner.search_plan(str(domain), str(problem), search, heuristic)
    return None if steps is None else len(steps)
