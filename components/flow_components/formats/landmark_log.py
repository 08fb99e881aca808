"""What a recording of odometry and landmark sightings holds, whatever its format."""

from typing import NamedTuple

from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.messages import Odometry, PoseEstimate, RangeBearings


class LandmarkLog(NamedTuple):
    odometry: list[Odometry]
    sightings: list[RangeBearings]
    noise: SensorNoise
    """Figures that suit the robot which made it."""
    initial_pose: PoseEstimate | None
    """The base's pose on the map at the first odometry."""
    landmarks: LandmarkMap | None
    """Where the landmarks truly are."""
    truth: list[PoseEstimate]
    """Where the base truly was. It may be empty."""

    def in_order(self) -> list[Odometry | RangeBearings | PoseEstimate]:
        """Odometry, sightings and truth by stamp, and in that order where stamps tie."""
        messages: list[Odometry | RangeBearings | PoseEstimate]
        messages = [*self.odometry, *self.sightings, *self.truth]
        return sorted(messages, key=lambda message: message.stamp)
