"""The component that saves a trajectory in space."""

import flow
from flow_components.clouds.messages import SensorPose
from flow_components.formats.tum import tum_line


class SensorTrajectoryWriter(flow.Component):
    """Write each pose of a 3D sensor to trajectory.tum in the run's folder."""

    pose = flow.Input(SensorPose, keep="all")
    """The poses, which are written in the order of arrival."""

    @flow.on(pose)
    def write(self, message: SensorPose) -> None:
        with (self.out / "trajectory.tum").open("a", encoding="ascii", newline="\n") as file:
            file.write(tum_line(message.stamp, message.pose))
