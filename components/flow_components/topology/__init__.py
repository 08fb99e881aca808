"""Topological maps: places that are known by their range signatures, and the links between them."""

from flow_components.topology.messages import Link, PlaceMap, Revisit
from flow_components.topology.place_file import read_places, write_places

__all__ = ["Link", "PlaceMap", "Revisit", "read_places", "write_places"]
