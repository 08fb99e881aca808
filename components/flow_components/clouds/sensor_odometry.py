"""What the components that follow a sensor by its own readings share."""

import flow
from flow_components.clouds.messages import SensorPose
from flow_components.geometry import Pose3


class SensorOdometry(flow.Component):
    pose = flow.Output(SensorPose)
    """The sensor's pose at each reading that was placed. The first is that reading's `mount`."""

    def start(self) -> None:
        self._unplaced = 0
        self._is_lost = False

    def stop(self) -> None:
        if self._unplaced > 1:
            self.log.warning(f"{self._unplaced} readings could not be placed in all")

    def _report(self, stamp: float, pose: Pose3 | None) -> None:
        if pose is not None:
            self.pose.send(SensorPose(stamp=stamp, pose=pose))
        else:
            self._unplaced += 1
            if not self._is_lost:
                self.log.warning(
                    f"the reading at {stamp:.6f} has too little in common with those before it: "
                    "none is passed on until one fits again"
                )
        self._is_lost = pose is None
