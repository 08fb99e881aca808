"""Where a sensor was, from a `mount` that may be damaged."""

import math

from flow_components import mapping
from flow_components.geometry import Pose3


def is_pose(mount: Pose3) -> bool:
    return math.isfinite(sum(mount[:3])) and abs(math.hypot(*mount.rotation) - 1) < 0.01


def sensor_pose(base: Pose3, mount: Pose3) -> Pose3:
    """Raises `MapLimitError` if the mount is no pose."""
    if not is_pose(mount):
        raise mapping.MapLimitError(f"its mount is not a pose: {mount}")
    return base.compose(mount)
