"""What the reactive behaviors share: their limits, and how their commands expire."""

from math import cos, isfinite, pi
from typing import Annotated

import flow
from flow_components.control.commands import halt
from flow_components.control.free_travel import NearbyReturns, Points, is_usable
from flow_components.control.motion_limits import Twist
from flow_components.messages import Scan, Velocity
from flow_components.planning.obstacles import OWN_BODY

Metres = Annotated[float, flow.Bounds(ge=0.02, le=20)]


def head_for(bearing: float, look_ahead: float, speed: float, max_turn_rate: float) -> Twist:
    """Pure pursuit for a small bearing, which gives way to a turn on the spot for a wide one."""
    turn_rate = 2 * speed * bearing / look_ahead
    ahead = speed * cos(bearing) if abs(bearing) < pi / 2 else 0.0
    share = 1 / max(abs(turn_rate) / max_turn_rate, 1.0)
    return Twist(share * ahead, share * turn_rate)


class Behavior(flow.Component):
    """Answers each reading with a command that expires soon after that reading was taken."""

    speed: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.3
    """Metres a second, at most."""
    max_turn_rate: Annotated[float, flow.Bounds(gt=0, le=20)] = 1.5
    """Radians a second."""
    hold: Annotated[float, flow.Bounds(gt=0, le=5)] = 0.3
    """Seconds from a reading's stamp until its command expires."""

    command = flow.Output(Velocity)
    """One for each reading. It has already expired if the behavior has nothing to ask for."""

    def _answer(self, stamp: float, twist: Twist | None) -> None:
        until = min(stamp, self.now) + self.hold
        if twist is None or not (until > self.now and isfinite(sum(twist))):
            self.command.send(halt(self.now, self.now))
            return
        turn_rate = min(max(twist.turn_rate, -self.max_turn_rate), self.max_turn_rate)
        self.command.send(
            Velocity(stamp=self.now, speed=twist.speed, turn_rate=turn_rate, valid_until=until)
        )


class Surroundings:
    """Turns scans into points in the base's frame, without stray returns and the robot's own."""

    def __init__(self, radius: float) -> None:
        self._returns, self._nearest = NearbyReturns(), OWN_BODY * radius

    def see(self, scan: Scan, reach: float) -> Points | None:
        """None for the scan of a lidar that has failed: empty, or all zero or NaN."""
        return self._returns.update(scan, self._nearest, reach) if is_usable(scan) else None


class ScanBehavior(Behavior):
    """A behavior that steers by the lidar alone."""

    radius: Metres = 0.15
    """The robot's, in metres."""

    scan = flow.Input(Scan, keep="latest")
    """The lidar. A stale or unusable scan gives a stop."""

    def start(self) -> None:
        self._surroundings = Surroundings(self.radius)

    @flow.on(scan)
    def react(self, scan: Scan) -> None:
        points = self._surroundings.see(scan, self._reach())
        self._answer(scan.stamp, None if points is None else self._steer(points))

    def _reach(self) -> float:
        raise NotImplementedError

    def _steer(self, points: Points) -> Twist | None:
        raise NotImplementedError
