"""The messages of a mission. Names are those of its PDDL files, in lower case."""

import flow


class Step(flow.Message):
    """The goal of an action that carries out one step of a plan."""

    action: str
    arguments: tuple[str, ...]
    """An object for each of the action's parameters."""


class Plan(flow.Message):
    """The steps that a mission has yet to take, such as `(pick mug kitchen)`."""

    steps: tuple[str, ...]
    reason: str = ""
    """Why the plan before it was given up."""


class Facts(flow.Message):
    """News for a mission, from a sensor or a person."""

    literals: str
    """In PDDL, such as `(open store) (not (open kitchen))`."""
