"""Topological maps: places that are known by their range signatures, and the links between them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flow_components.topology.messages import Link, PlaceMap, PlaceRevisit
from flow_components.topology.place_file import read_places, write_places
from flow_components.topology.place_filter import PlaceFilter

if TYPE_CHECKING:
    from flow_components.topology.place_mapping import PlaceMapping
    from flow_components.topology.routes import TwoLevelSearch

__all__ = [
    "Link",
    "PlaceFilter",
    "PlaceMap",
    "PlaceMapping",
    "PlaceRevisit",
    "TwoLevelSearch",
    "read_places",
    "write_places",
]

_MODULES = {"PlaceMapping": "place_mapping", "TwoLevelSearch": "routes"}


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph loads neither numba nor scipy.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
