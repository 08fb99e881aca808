"""Sampling planners in any number of dimensions. Budgets are iterations, so plans replay."""

from flow_components.planning.sampling.random_tree import rrt
from flow_components.planning.sampling.shortcuts import shortcut
from flow_components.planning.sampling.space import NoPathError, Space

__all__ = ["NoPathError", "Space", "rrt", "shortcut"]
