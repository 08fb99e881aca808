"""A satellite receiver for the simulated robot."""

from functools import partial
from math import atan2, cos, exp, hypot, inf, radians, sqrt, tau
from typing import Annotated

import flow
from flow_components.drivers.gps import GpsFix
from flow_components.drivers.gps.local_frame import east_north
from flow_components.drivers.gps.receiver import Longitude
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.sim.settings import Period, Point, Share, Spread

_Seconds = Annotated[float, flow.Bounds(ge=0)]

_METRES_A_DEGREE = 111_200.0  # roughly; `_place_of` refines it
_ECHO = (10.0, 30.0)  # how far a reflected signal throws a fix, in standard deviations
_STANDING = 0.05  # metres a second, below which a receiver gives no course


class SimulatedGps(flow.Component):
    """Send fixes as the part `Gps` does, from the simulator's truth. The map's x is east."""

    period: Period = 1.0
    """Seconds between fixes. None is quicker than `truth`."""
    noise: Spread = 0.5
    """The standard deviation of each fix's own error, on each axis (m)."""
    drift: Spread = 1.5
    """That of the slow error which neighbouring fixes share (m)."""
    drift_time: Period = 60.0
    """How long that error lasts (s)."""
    outliers: Share = 0.01
    """The share of fixes that a reflection throws 10 to 30 standard deviations off."""
    delay: Annotated[float, flow.Bounds(ge=0, le=60)] = 0.2
    """Seconds from the moment of a fix, which is its stamp, until it is sent."""
    outages: tuple[tuple[_Seconds, _Seconds], ...] = ()
    """Spells without a fix: each is [from, until], in seconds from the first `truth`."""
    antenna: Point = (0.0, 0.0)
    """The antenna's x and y on the base (m)."""
    origin: tuple[Annotated[float, flow.Bounds(ge=-89, le=89)], Longitude] = (47.0, 8.0)
    """[latitude, longitude] in degrees, where the map's x and y are 0."""

    truth = flow.Input(PoseEstimate)
    """The simulator's."""
    fix = flow.Output(GpsFix)
    """Plain fixes, with an HDOP of 1."""

    def start(self) -> None:
        self._error = self.drift * self.rng.standard_normal(2)
        self._began, self._due = inf, -inf
        self._last: tuple[float, Pose2] | None = None  # the antenna at the last truth
        self._fixed = inf  # the stamp of the last fix

    @flow.on(truth)
    def receive(self, truth: PoseEstimate) -> None:
        stamp, antenna = truth.stamp, truth.pose.compose(Pose2(*self.antenna))
        last, self._last = self._last, (stamp, antenna)
        self._began = min(self._began, stamp)
        if stamp < self._due - 1e-3:
            return
        self._due = (self._due if stamp - self._due < self.period else stamp) + self.period
        kept, self._fixed = exp(-max(stamp - self._fixed, 0) / self.drift_time), stamp
        fresh = self.drift * sqrt(1 - kept**2) * self.rng.standard_normal(2)
        self._error = kept * self._error + fresh
        error = self._error + self.noise * self.rng.standard_normal(2)
        if self.rng.random() < self.outliers:
            thrown = self.rng.uniform(*_ECHO) * hypot(self.noise, self.drift), 0.0
            error += Pose2(heading=self.rng.uniform(0, tau)).apply(thrown)
        if any(begins <= stamp - self._began < ends for begins, ends in self.outages):
            return

        speed = course = None
        if last is not None and stamp > last[0]:
            dx, dy = antenna.x - last[1].x, antenna.y - last[1].y
            speed = hypot(dx, dy) / (stamp - last[0])
            course = atan2(dy, dx) if speed > _STANDING else None
        x, y = (error + antenna[:2]).tolist()
        latitude, longitude = _place_of(self.origin, x, y)
        fix = GpsFix(
            stamp=stamp,
            latitude=latitude,
            longitude=longitude,
            x=x,
            y=y,
            speed=speed,
            heading=course,
            satellites=9,
            hdop=1.0,
        )
        self.after(self.delay, partial(self.fix.send, fix))


def _place_of(origin: tuple[float, float], x: float, y: float) -> tuple[float, float]:
    """The inverse of `east_north`."""
    latitude, longitude = origin
    for _ in range(5):
        east, north = east_north(origin, (latitude, longitude))
        latitude += (y - north) / _METRES_A_DEGREE
        longitude += (x - east) / _METRES_A_DEGREE / cos(radians(latitude))
    return latitude, (longitude + 180) % 360 - 180
