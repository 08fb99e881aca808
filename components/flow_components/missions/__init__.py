"""Missions: plan with STRIPS actions from PDDL files, carry the plan out, and replan on failure."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand
from flow_components.missions.messages import Facts, Plan, Step
from flow_components.missions.strips import NoPlanError

if TYPE_CHECKING:
    from flow_components.missions.search import find_plan

__all__ = ["Facts", "NoPlanError", "Plan", "Step", "find_plan"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
