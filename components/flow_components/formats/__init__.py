"""Other programs' files: CARMEN logs, ROS maps, TUM trajectories, g2o pose graphs and PLY."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flow_components.formats.carmen import read_carmen
from flow_components.formats.g2o import PoseGraph, read_g2o, write_g2o
from flow_components.formats.ros_map import read_map, write_map
from flow_components.formats.tum import read_tum, write_tum

if TYPE_CHECKING:
    from flow_components.formats.ply import Mesh, read_ply, write_ply

__all__ = [
    "Mesh",
    "PoseGraph",
    "read_carmen",
    "read_g2o",
    "read_map",
    "read_ply",
    "read_tum",
    "write_g2o",
    "write_map",
    "write_ply",
    "write_tum",
]


def __getattr__(name: str) -> Any:
    # On demand, so that a graph with no clouds does not load them.
    if name in ("Mesh", "read_ply", "write_ply"):
        return getattr(import_module(f"{__name__}.ply"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
