"""The driver that plays a landmark log: an MRCLAM folder, Victoria Park, or a simulated drive."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import flow
from flow_components.drivers.pacing import paced, schedule
from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.formats.landmark_log import LandmarkLog
from flow_components.formats.mrclam import read_mrclam
from flow_components.formats.victoria_park import read_victoria_park
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, PoseEstimate, RangeBearings

_MAX_GAP = 300.0  # seconds; a longer pause in the log is skipped
_MOST_IN_A_BURST = 50


class LandmarkPlayer(flow.Player):
    """Play the odometry and landmark sightings of a public log, and then end the run."""

    path: flow.File | None = None
    """An MRCLAM folder, or the Victoria Park file; plain or gzipped. Null simulates a drive."""
    robot: Annotated[int, flow.Bounds(ge=1)] | None = None
    """Which of an MRCLAM folder's robots. By default, the first."""
    correct_ranges: bool = True
    """Whether MRCLAM's ranges are evened out, if they shrink towards the sides of the view."""
    start_pose: Pose2 | None = None
    """Metres and radians on the map, to send as `initial_pose` in place of the log's own."""
    speed: Annotated[float, flow.Bounds(gt=0)] = 1.0
    """Times real time; .inf is as fast as `keep: all` wires take it. Stamps stay as recorded."""

    odometry = flow.Output(Odometry)
    """Dead reckoning, from the origin."""
    landmarks = flow.Output(RangeBearings)
    """The sightings of landmarks, with ids. Those of other robots are left out."""
    noise = flow.Output(SensorNoise, latch=True)
    """Figures that suit this kind of log, sent first."""
    initial_pose = flow.Output(PoseEstimate, latch=True)
    """Where the base starts, if the log tells."""
    true_map = flow.Output(LandmarkMap, latch=True)
    """The surveyed landmarks, if the log has them."""
    truth = flow.Output(PoseEstimate)
    """The true pose, if the log has it, at most 20 times a second."""

    def first_stamp(self) -> float:
        if self.path is None:
            return 0.0
        recording = self._read(self.path, inform=lambda note: None)  # start() gives the notes
        return next(schedule(recording.in_order(), _MAX_GAP))[0]

    def start(self) -> None:
        path = self.path
        self._recording = self._simulate() if path is None else self._read(path, self.log.info)

    async def run(self) -> None:
        recording = self._recording
        self.noise.send(recording.noise)
        if self.start_pose is not None:
            self.initial_pose.send(PoseEstimate(stamp=self.now, pose=self.start_pose))
        elif recording.initial_pose is not None:
            self.initial_pose.send(recording.initial_pose)
        if recording.landmarks is not None:
            self.true_map.send(recording.landmarks)

        messages = recording.in_order()
        for count, (due, message) in enumerate(paced(messages, _MAX_GAP, self.now, self.speed)):
            if due > self.now:
                await self.sleep(due - self.now)
            if isinstance(message, Odometry):
                self.odometry.send(message)
            elif isinstance(message, RangeBearings):
                self.landmarks.send(message)
            else:
                self.truth.send(message)
            if count % _MOST_IN_A_BURST == 0:
                self.progress(count / len(messages))
                await self.odometry.ready()
                await self.landmarks.ready()
                await self.truth.ready()
        self.progress(1.0)
        self.finish()

    def _read(self, path: Path, inform: Callable[[str], object]) -> LandmarkLog:
        if path.is_dir():
            return read_mrclam(path, self.robot, inform, self.correct_ranges)
        if not path.is_file():
            raise flow.InputError(f"{path}: this is a pipe or a device\n  give a file or a folder")
        if named := re.match(r"robot(\d+)_\w+\.dat", path.name.lower()):
            robot = self.robot or int(named[1])
            return read_mrclam(path.parent, robot, inform, self.correct_ranges)
        return read_victoria_park(path)

    def _simulate(self) -> LandmarkLog:
        from flow_components.sim.landmark_drive import simulate_drive

        self.log.info("no log is given, so a simulated drive is played")
        return simulate_drive(self.rng)
