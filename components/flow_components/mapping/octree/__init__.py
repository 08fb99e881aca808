"""Sparse occupancy maps: the octree, the quadtree, and their components."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flow_components.mapping.octree.octree import Octree
    from flow_components.mapping.octree.quadtree import Quadtree
    from flow_components.mapping.octree.tree import Leaves

__all__ = ["Leaves", "Octree", "Quadtree"]

_MODULES = {"Leaves": "tree", "Octree": "octree", "Quadtree": "quadtree"}


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph does not load numba.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
