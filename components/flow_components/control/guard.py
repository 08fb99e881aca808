"""The component that keeps a command from driving the robot into something."""

from math import hypot, inf
from typing import Annotated

import numpy as np
from msgspec.structs import replace

import flow
from flow_components.control.commands import halt, is_sound
from flow_components.control.free_travel import (
    NO_POINTS,
    NearbyReturns,
    free_travel,
    is_usable,
    looks_along,
    stopping_speed,
)
from flow_components.messages import Scan, Velocity
from flow_components.planning.obstacles import OWN_BODY

_Metres = Annotated[float, flow.Bounds(ge=0, le=10)]
_Positive = Annotated[float, flow.Bounds(gt=0, le=100)]

_CREEP = 0.02  # metres a second: rather than go slower, it stops
_SQUEEZE_SPEED = 0.1  # metres a second, with something at the margin


class CollisionGuard(flow.Component):
    """Slow down along the commanded arc, and stop short of what the lidar sees on it.

    The robot is taken to be round, so it may always turn on the spot, or drive away.
    """

    radius: _Positive = 0.15
    """Metres from the base's origin to the farthest part of the robot."""
    margin: _Metres = 0.03
    """Metres kept clear all round."""
    stop_gap: _Metres = 0.04
    """Metres kept clear in the direction of travel, on top of the margin."""
    max_speed: _Positive = 0.5
    """Metres a second. It also sets how far ahead the guard looks."""
    blind_speed: _Metres = 0.15
    """Metres a second, in a direction that the lidar does not sweep."""
    deceleration: _Positive = 1.0
    """Metres a second squared that the base can be trusted to brake at."""
    reaction: _Positive = 0.25
    """Seconds before the brakes bite: a scan's period and the motors' lag."""
    scan_timeout: _Positive = 0.35
    """Seconds without a scan after which the robot stops. An older scan is ignored."""

    wanted = flow.Input(Velocity, keep="latest")
    """The command to check."""
    scan = flow.Input(Scan, keep="latest")
    """The lidar."""
    command = flow.Output(Velocity)
    """What is let through. It expires no later than what was wanted, and sooner if scans stop."""

    def start(self) -> None:
        self._scan: Scan | None = None
        self._scanned_at = -inf
        self._returns = NearbyReturns()
        self._obstacles = NO_POINTS
        self._squeeze = inf  # the top speed that the nearest obstacle allows
        self._wanted: Velocity | None = None
        self._passed = halt(self.now, self.now)
        self._blind = False
        self._started = self.now

    @flow.on(scan)
    def look(self, scan: Scan) -> None:
        if not (self.now - scan.stamp <= self.scan_timeout and is_usable(scan)):
            return
        braking = self.max_speed * (self.reaction + self.max_speed / (2 * self.deceleration))
        reach = self.radius + self.margin + self.stop_gap + braking
        self._obstacles = self._returns.update(scan, OWN_BODY * self.radius, reach)
        self._squeeze = inf
        if len(self._obstacles):
            # No base holds an arc exactly, so close to anything it goes slowly whichever way.
            gap = float(np.abs(self._obstacles).min()) - self.radius - self.margin
            self._squeeze = _SQUEEZE_SPEED + max(gap, 0.0) / self.reaction
        self._scan, self._scanned_at, self._blind = scan, self.now, False
        if self._wanted is not None and self._wanted.valid_until > self.now:
            self._review(self._wanted, scan)

    @flow.on(wanted)
    def check(self, wanted: Velocity) -> None:
        self._wanted = (
            wanted if is_sound(wanted, self.now) and wanted.valid_until > self.now else None
        )
        if self._scan is None or self.now >= self._scanned_at + self.scan_timeout:
            if not self._blind and self.now > self._started + self.scan_timeout:
                self._blind = True
                self.log.warning("no fresh, usable scan is coming, so the robot may not move")
        elif self._wanted is not None:
            self._passed = self._limit(wanted, self._scan)
            self.command.send(self._passed)
            return
        self._passed = halt(self.now, wanted.valid_until)
        self.command.send(self._passed)

    def _review(self, wanted: Velocity, scan: Scan) -> None:
        """Send again only if the new scan changes something."""
        command = self._limit(wanted, scan)
        if command != replace(self._passed, stamp=command.stamp):
            self._passed = command
            self.command.send(command)

    def _limit(self, wanted: Velocity, scan: Scan) -> Velocity:
        twist = wanted.speed, wanted.sideways_speed, wanted.turn_rate
        valid_until = min(wanted.valid_until, self._scanned_at + self.scan_timeout)
        share = turn_share = 1.0
        if speed := hypot(wanted.speed, wanted.sideways_speed):
            room = free_travel(self._obstacles, twist, self.radius + self.margin) - self.stop_gap
            allowed = min(
                stopping_speed(room, self.deceleration, self.reaction),
                self.max_speed if looks_along(scan, twist) else self.blind_speed,
                self._squeeze,
            )
            if allowed < min(speed, _CREEP):
                share = 0.0
            elif allowed < speed:
                share = turn_share = allowed / speed  # the same arc, since that was checked
        return Velocity(
            stamp=self.now,
            speed=share * wanted.speed,
            turn_rate=turn_share * wanted.turn_rate,
            sideways_speed=share * wanted.sideways_speed,
            valid_until=valid_until,
        )
