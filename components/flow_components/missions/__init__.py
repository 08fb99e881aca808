"""Missions: plan with STRIPS actions from PDDL files, carry the plan out, and replan on failure."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flow_components.formats.pddl import read_pddl
from flow_components.missions.messages import Facts, Plan, Step
from flow_components.missions.strips import NoPlanError

if TYPE_CHECKING:
    from flow_components.missions.search import find_plan

__all__ = ["Facts", "NoPlanError", "Plan", "Step", "find_plan", "read_pddl"]


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph does not import numba.
    if name != "find_plan":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.search").find_plan
