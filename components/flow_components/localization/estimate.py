"""What a method of localization on a known map offers, and the estimate that it gives."""

from typing import Any, NamedTuple, Protocol

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid


class Estimate(NamedTuple):
    """Where a method of localization takes the base to be."""

    pose: Pose2
    covariance: Floats
    jump: float
    """The metres by which recovery has just moved the pose."""


class Localization(Protocol):
    """A method of localization, which knows nothing of the runtime."""

    def set_map(self, grid: OccupancyGrid) -> None: ...

    def place(
        self, pose: Pose2, covariance: Floats | None = None, odometry: Pose2 | None = None
    ) -> None: ...

    def is_free(self, pose: Pose2) -> bool: ...

    def update(self, reading: Any, odometry: Pose2 | None, /) -> Estimate:
        """`reading` is of the method's own sensor: a scan, or a sequence of ranges."""

    def hypotheses(self) -> tuple[Floats, Floats]:
        """Rows of x, y and heading, and a weight for each."""
