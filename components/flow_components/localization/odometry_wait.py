"""Hold each sensor reading until the odometry has got as far as its stamp."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

import flow
from flow_components.geometry import Pose2
from flow_components.localization.odometry_history import OdometryHistory, is_finite
from flow_components.messages import Odometry

R = TypeVar("R", bound=flow.Message)


class OdometryWait(Generic[R]):
    """Hands a node's readings to `deliver` in order, each with the odometry's pose at its stamp.

    When a reading's wait is over, that pose is extrapolated, or None if there is no odometry. This
    is for estimators that steer a robot. `PosePairing` is for those that can wait longer.
    """

    def __init__(self, node: flow.Component, deliver: Callable[[R, Pose2 | None], None]) -> None:
        self.history = OdometryHistory()
        self._node, self._deliver = node, deliver
        self._waiting: deque[tuple[R, flow.Timer]] = deque()

    def add_reading(self, reading: R, seconds: float) -> None:
        """It waits for at most `seconds`. One whose stamp is NaN or infinity is ignored."""
        if not math.isfinite(reading.stamp):
            return
        odometry = self.history.at(reading.stamp)
        if odometry is None and seconds == 0:
            odometry = self.history.extrapolate(reading.stamp)
        elif odometry is None or self._waiting:
            self._waiting.append((reading, self._node.after(seconds, self._end_wait)))
            return
        self.flush()
        self._deliver(reading, odometry)

    def add_odometry(self, odometry: Odometry) -> bool:
        """False if it holds NaN or infinity, and so is ignored."""
        if not is_finite(odometry):
            return False
        self.history.add(odometry)
        self._release_ready()
        return True

    def flush(self) -> None:
        """End every wait."""
        while self._waiting:
            self._release_oldest()

    def _end_wait(self) -> None:
        self._release_oldest()
        self._release_ready()

    def _release_ready(self) -> None:
        while self._waiting and self.history.at(self._waiting[0][0].stamp) is not None:
            self._release_oldest()

    def _release_oldest(self) -> None:
        reading, timer = self._waiting.popleft()
        timer.cancel()
        stamp = reading.stamp
        self._deliver(reading, self.history.at(stamp) or self.history.extrapolate(stamp))
