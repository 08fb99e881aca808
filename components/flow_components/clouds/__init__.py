"""Point clouds: thinning, normals, planes, registration and odometry."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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

_MODULES = {
    "Plane": "planes",
    "Planes": "messages",
    "Registration": "icp",
    "SensorPose": "messages",
    "downsample": "downsampling",
    "estimate_normals": "normals",
    "find_planes": "planes",
    "guess_pose": "registration",
    "register": "registration",
}


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph does not load numba.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
