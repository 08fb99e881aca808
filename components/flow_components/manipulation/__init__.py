"""Arms: kinematics, grasps, and moving without collision."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand
from flow_components.manipulation.chain import Chain, DHRow, Joint
from flow_components.manipulation.inverse_kinematics import solve_ik, two_link_ik
from flow_components.manipulation.peg_search import PegSearch
from flow_components.manipulation.tools import Jaws, SuctionCup

if TYPE_CHECKING:
    from flow_components.formats.urdf import RobotModel, read_urdf
    from flow_components.manipulation.contacts import has_force_closure, in_friction_cone
    from flow_components.manipulation.grasps import jaw_grasps, suction_grasps
    from flow_components.manipulation.tabletop import cluster, principal_axes, remove_table
    from flow_components.manipulation.timing import time_path

__all__ = [
    "Chain",
    "DHRow",
    "Jaws",
    "Joint",
    "PegSearch",
    "RobotModel",
    "SuctionCup",
    "cluster",
    "has_force_closure",
    "in_friction_cone",
    "jaw_grasps",
    "principal_axes",
    "read_urdf",
    "remove_table",
    "solve_ik",
    "suction_grasps",
    "time_path",
    "two_link_ik",
]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
