"""What is found in point clouds."""

import flow
from flow_components.clouds.planes import Plane
from flow_components.geometry import Pose3


class SensorPose(flow.Message):
    """The pose on the map of a lidar, or of a camera's optical frame."""

    pose: Pose3


class Planes(flow.Message):
    """The planes in a cloud, largest first, in that cloud's frame."""

    planes: tuple[Plane, ...]
    sizes: tuple[int, ...]
    """How many points lie on each."""
    mount: Pose3
    """The cloud's."""
