"""Recent odometry, from which to tell where the base was when a scan was taken."""

import math
from collections import deque
from itertools import pairwise

from flow_components.geometry import Pose2
from flow_components.messages import Odometry

_LENGTH = 2048  # messages
_DISORDER = 2.0  # seconds by which stamps may step back
_LONGEST_EXTRAPOLATION = 0.5  # seconds; odometry that has been silent for longer tells no speed


def is_finite(odometry: Odometry) -> bool:
    rates = odometry.speed + odometry.sideways_speed + odometry.turn_rate
    return math.isfinite(odometry.stamp + sum(odometry.pose) + rates)


class OdometryHistory:
    """Messages in the order of their arrival, which holds even where stamps tie or run back."""

    def __init__(self) -> None:
        self._messages: deque[Odometry] = deque(maxlen=_LENGTH)

    def add(self, message: Odometry) -> None:
        self._messages.append(message)

    def at(self, stamp: float) -> Pose2 | None:
        """The pose at `stamp`, or None if the odometry has not got that far."""
        if not self._messages:
            return None
        if self._messages[-1].stamp == stamp:
            return self._messages[-1].pose
        between = None
        for later, earlier in pairwise(reversed(self._messages)):
            if earlier.stamp == stamp:
                return earlier.pose
            if between is None and earlier.stamp < stamp < later.stamp:
                share = (stamp - earlier.stamp) / (later.stamp - earlier.stamp)
                between = earlier.pose.interpolate(later.pose, share)
            # Where stamps are out of order, the message with this very stamp may lie further back.
            if earlier.stamp < stamp - _DISORDER:
                break
        if between is None and stamp < self._messages[-1].stamp:
            return self._messages[0].pose
        return between

    def extrapolate(self, stamp: float) -> Pose2 | None:
        """The newest pose, carried on to `stamp` at its speed. None if there is no odometry."""
        if not self._messages:
            return None
        newest = self._messages[-1]
        rates = (newest.speed, newest.sideways_speed, newest.turn_rate)
        if not any(rates) and len(self._messages) > 1:
            # Many sources leave the speeds out.
            before = self._messages[-2]
            if (elapsed := newest.stamp - before.stamp) > 1e-3:
                forward, left, turn = before.pose.between(newest.pose).log()
                rates = (forward / elapsed, left / elapsed, turn / elapsed)
        ahead = min(stamp - newest.stamp, _LONGEST_EXTRAPOLATION)
        return newest.pose.compose(
            Pose2.exp((ahead * rates[0], ahead * rates[1], ahead * rates[2]))
        )
