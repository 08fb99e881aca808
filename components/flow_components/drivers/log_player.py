"""The driver that plays a laser log: a CARMEN log or a ROS bag."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Annotated

import flow
from flow_components.drivers.pacing import paced, schedule
from flow_components.formats import read_carmen
from flow_components.formats.bags.files import is_bag
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, Scan

_MOST_WARNINGS = 100
_MOST_IN_A_BURST = 50


class LogPlayer(flow.Player):
    """Play the scans and odometry of a CARMEN log or a ROS bag, and then end the run."""

    path: flow.File
    """A CARMEN log (plain, gzip or bzip2), a ROS 1 bag, or a ROS 2 bag's folder or file."""
    speed: Annotated[float, flow.Bounds(gt=0)] = 1.0
    """Times real time; .inf is as fast as `keep: all` wires take it. Stamps stay as recorded."""
    max_gap: Annotated[float, flow.Bounds(ge=2)] = 300.0
    """Seconds. A longer pause in the log is skipped, and stamps then run ahead of the clock."""
    scan_topic: str | None = None
    """A bag's topic of scans. By default its only one, or else /scan."""
    odometry_topic: str | None = None
    """A bag's topic of odometry, poses or tf, or `none`. By default the only one, /odom or tf."""
    mount: Pose2 | None = None
    """The laser's x and y (metres) and heading (radians) on the base, in place of a bag's tf."""

    scan = flow.Output(Scan)
    """Each scan, counter-clockwise, with infinity for no return."""
    odometry = flow.Output(Odometry)
    """The log's odometry, and just before each scan, the robot's pose with that scan's stamp."""

    def first_stamp(self) -> float:
        if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
            raise flow.InputError(f"{self.path}: this is a pipe or a device\n  give the log's file")
        # Damage is reported once, when it is played.
        with closing(self._messages(_ignore, _ignore, _ignore)) as messages:
            due, _ = next(schedule(messages, self.max_gap))
            # Reading on to a scan refuses a log without one before anything starts.
            any(isinstance(message, Scan) for message in messages)
        return due

    async def run(self) -> None:
        self._faults = burst = 0
        with closing(self._messages(self.log.info, self._report, self.progress)) as messages:
            for due, message in paced(messages, self.max_gap, self.now, self.speed):
                if due > self.now:
                    await self.sleep(due - self.now)
                if isinstance(message, Scan):
                    self.scan.send(message)
                else:
                    self.odometry.send(message)
                burst += 1
                if isinstance(message, Scan) or burst == _MOST_IN_A_BURST:
                    await self.scan.ready()
                    await self.odometry.ready()
                    burst = 0
        if self._faults > _MOST_WARNINGS:
            self.log.warning("%s: %d lines were damaged in all", self.path, self._faults)
        self.progress(1.0)
        self.finish()

    def _messages(
        self,
        inform: Callable[[str], object],
        warn: Callable[[str], object],
        progress: Callable[[float], object],
    ) -> Generator[Scan | Odometry, None, None]:
        if is_bag(self.path):
            from flow_components.formats.bags.laser_log import BagChoices, read_bag

            choices = BagChoices(self.scan_topic, self.odometry_topic, self.mount)
            return read_bag(self.path, choices, inform, warn, progress)
        if self.scan_topic or self.odometry_topic or self.mount:
            warn(f"{self.path} is not a bag, so scan_topic, odometry_topic and mount do nothing")
        return read_carmen(self.path, warn, progress)

    def _report(self, fault: str) -> None:
        self._faults += 1
        if self._faults <= _MOST_WARNINGS:
            self.log.warning("%s", fault)


def _ignore(_: object) -> None:
    pass
