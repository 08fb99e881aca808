"""Sampling planners in any number of dimensions. Budgets are iterations, so plans replay."""

from flow_components.planning.sampling.optimal_tree import rrt_star
from flow_components.planning.sampling.random_tree import rrt
from flow_components.planning.sampling.roadmap import Roadmap
from flow_components.planning.sampling.shortcuts import shortcut
from flow_components.planning.sampling.space import NoPathError, Space

__all__ = ["NoPathError", "Roadmap", "Space", "rrt", "rrt_star", "shortcut"]
