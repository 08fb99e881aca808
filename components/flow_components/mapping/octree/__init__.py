"""Sparse occupancy maps: the octree, the quadtree, and their components."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.mapping.octree.octree import Octree
    from flow_components.mapping.octree.quadtree import Quadtree
    from flow_components.mapping.octree.tree import Leaves

__all__ = ["Leaves", "Octree", "Quadtree"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
