"""Exploring an unknown place: finding frontiers, and choosing which to look at next."""

from typing import TYPE_CHECKING

from flow_components.exploration.exploration_tree import ExplorationTree, NextFrontier
from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.exploration.explorer import Explorer
    from flow_components.exploration.frontiers import find_frontiers

__all__ = ["ExplorationTree", "Explorer", "NextFrontier", "find_frontiers"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
