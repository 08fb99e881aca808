"""`flow plan`: solve a PDDL problem, or MovingAI scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from flow_tools import terminal


def plan(
    world: Annotated[
        Path, typer.Argument(metavar="DOMAIN|MAP", help="A PDDL domain, or a MovingAI .map file.")
    ],
    task: Annotated[
        Path, typer.Argument(metavar="PROBLEM|SCEN", help="Its PDDL problem, or its .scen file.")
    ],
    greedy: Annotated[
        bool, typer.Option("--greedy", help="PDDL: find a plan quickly, and not the shortest.")
    ] = False,
    max_states: Annotated[
        int | None,
        typer.Option(min=1, help="PDDL: give up after so many states (default: a million)."),
    ] = None,
    dijkstra: Annotated[
        bool, typer.Option("--dijkstra", help="MovingAI: use Dijkstra's search in place of A*.")
    ] = False,
) -> None:
    """Print a shortest plan for a PDDL problem, or the shortest length for each MovingAI scenario.

    A plan has one step a line, and with no plan the status is 1. A scenario with no way gives inf.
    """
    import flow

    if _is_pddl(world):
        if dijkstra:
            raise flow.InputError(f"{world}: --dijkstra is for MovingAI maps, and this is PDDL")
        _solve_problem(world, task, not greedy, max_states)
    elif greedy or max_states:
        raise flow.InputError(f"{world}: --greedy and --max-states are for PDDL, which this is not")
    else:
        _solve_scenarios(world, task, not dijkstra)


def _is_pddl(path: Path) -> bool:
    """By its name, or else by its first character, whatever the encoding."""
    if path.suffix.lower() in (".pddl", ".map"):
        return path.suffix.lower() == ".pddl"
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            return file.read(4096).lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n")[:1] in (b"(", b";")
    except OSError:
        return False


def _solve_problem(domain: Path, file: Path, optimal: bool, max_states: int | None) -> None:
    from flow_components import missions
    from flow_components.formats.pddl_formulas import written
    from flow_components.missions.strips import MAX_STATES

    try:
        steps = missions.find_plan(
            domain, file, optimal=optimal, max_states=max_states or MAX_STATES
        )
    except missions.NoPlanError as error:
        terminal.say(f"{file}: {error}")
        raise typer.Exit(1) from None
    for step in steps:
        print(written(step))
    if not steps:
        terminal.say(f"{file}: the goal holds at the start, so the plan has no steps")


def _solve_scenarios(grid: Path, scenarios: Path, guided: bool) -> None:
    import numpy as np

    from flow_components.formats.movingai import read_grid, read_scenarios

    passable = read_grid(grid)
    problems = read_scenarios(scenarios, passable.shape)

    from flow_components.planning import SearchGrid, astar

    costs = SearchGrid(np.where(passable, 1, np.inf))
    for start, goal, _, line in problems:
        path = astar(costs, start, goal, guided=guided)
        if path is None:
            reason = "the goal is out of reach" if passable[goal] else "the goal is in a wall"
            reason = reason if passable[start] else "the start is in a wall"
            terminal.say(f"{scenarios}:{line}: {reason}")
        print(f"{path.cost:.8f}" if path else "inf")
