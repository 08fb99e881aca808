"""Point clouds: thinning, normals, planes, registration and odometry."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.clouds.downsampling import downsample
    from flow_components.clouds.icp import Registration
    from flow_components.clouds.messages import Planes, SensorPose
    from flow_components.clouds.normals import estimate_normals
    from flow_components.clouds.planes import Plane, find_planes
    from flow_components.clouds.registration import guess_pose, register

__all__ = [
    "Plane",
    "Planes",
    "Registration",
    "SensorPose",
    "downsample",
    "estimate_normals",
    "find_planes",
    "guess_pose",
    "register",
]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
