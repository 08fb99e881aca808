"""Topological maps: places that are known by their range signatures, and the links between them."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand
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

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
