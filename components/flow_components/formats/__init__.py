"""Other programs' files: CARMEN logs, ROS maps, TUM trajectories, pose graphs, PLY and pictures."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.formats.calibration import read_calibration
    from flow_components.formats.carmen import read_carmen
    from flow_components.formats.g2o import PoseGraph, read_g2o, write_g2o
    from flow_components.formats.pictures import read_depth, read_picture
    from flow_components.formats.ply import Mesh, read_ply, write_ply
    from flow_components.formats.ros_map import read_map, write_map
    from flow_components.formats.tum import read_tum, write_tum

__all__ = [
    "Mesh",
    "PoseGraph",
    "read_calibration",
    "read_carmen",
    "read_depth",
    "read_g2o",
    "read_map",
    "read_picture",
    "read_ply",
    "read_tum",
    "write_g2o",
    "write_map",
    "write_ply",
    "write_tum",
]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
