"""The component that stands in for a robot's hardware, and for the world round it."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, hypot, inf
from pathlib import Path
from typing import Annotated

from numpy.random import Generator

import flow
from flow_components.control.chassis import Chassis, CountsPerTurn, Length, metres_per_count
from flow_components.formats.file_names import Tag, tagged
from flow_components.geometry import Pose2
from flow_components.messages import (
    Bumper,
    EncoderCounts,
    Imu,
    MotorEfforts,
    PoseEstimate,
    Range,
    RangeBearings,
    Scan,
    WheelSpeeds,
)
from flow_components.sim.built_in_worlds import World
from flow_components.sim.drivetrain import Drivetrain
from flow_components.sim.messages import RobotBody
from flow_components.sim.settings import (
    BumperSettings,
    ImuSettings,
    InfraredSettings,
    LidarSettings,
    MotorSettings,
    Obstacle,
    Period,
    RangeBearingSettings,
    SonarSettings,
    WheelSettings,
)
from flow_components.sim.worlds import choose_start, finite_pose, ground_at, load_world

_LONGEST_STEP = 0.03  # seconds: a tick that comes later than this is worked through in parts
_TOUCHING = 1e-4  # metres between two robots


@dataclass
class _Reading:
    """A sensor's place in the schedule."""

    period: float
    send: Callable[[], None]
    due: float


class Simulator(Chassis):
    """A round robot with motors and sensors, in a flat world. It writes summary.json at the end."""

    world: Path = Path("office")
    """A ROS map's YAML file, whose unknown cells are solid, or office, maze, posts, trap, hall."""
    start_pose: Pose2 | None = None
    """Metres and radians on the map. By default the world's own, or a roomy spot."""
    obstacles: tuple[Obstacle, ...] = ()
    """What the map does not show: each is [x, y, radius], or a mapping for a box or a walker."""
    radius: Annotated[float, flow.Bounds(ge=0.01, le=5)] = 0.15
    """The body's, in metres."""
    track: Length = 0.24
    """Metres between the left and right wheels, where they touch the floor."""
    wheel_radius: Length = 0.035
    """Metres."""
    counts_per_turn: CountsPerTurn = 1440
    """Encoder counts for one turn of a wheel."""
    period: Annotated[float, flow.Bounds(ge=1e-3, le=0.5)] = 0.02
    """Seconds between steps, and between readings of the encoders. No sensor is quicker."""
    motors: MotorSettings = MotorSettings()
    """Their top speed, lag, dead band and mismatch."""
    wheels: WheelSettings = WheelSettings()
    """How they slip, and the width of their counters."""
    lidar: LidarSettings = LidarSettings()
    """Its beams, ranges and faults. With beams: 0 there is no lidar."""
    sonars: SonarSettings = SonarSettings()
    """One sonar for each pose in `mounts`."""
    infrareds: InfraredSettings = InfraredSettings()
    """One infrared ranger for each pose in `mounts`."""
    bumpers: BumperSettings = BumperSettings()
    """How often the bumper reports when nothing changes, and how often it is wrong."""
    inertial: ImuSettings | None = None
    """The IMU's noise and bias. Give {} for a usual one."""
    range_bearing: RangeBearingSettings | None = None
    """The landmarks, and the sensor that sees them. Give {} for a built-in world's own."""
    truth_period: Period = 0.1
    """Seconds between messages on `truth`."""
    name: Tag = ""
    """Tells robots in one world apart. One with a name writes summary-NAME.json."""

    efforts = flow.Input(MotorEfforts, keep="latest", optional=True)
    """Drives it as bare motors. They stop at `valid_until`."""
    wheel_speeds = flow.Input(WheelSpeeds, keep="latest", optional=True)
    """Drives it as a base with speed loops of its own. It stops at `valid_until`."""
    others = flow.Input(RobotBody, optional=True)
    """The `body` of each other robot in this world."""
    encoders = flow.Output(EncoderCounts)
    """Whole counts, and the steering angle, at every step."""
    scan = flow.Output(Scan)
    """The lidar."""
    sonar = flow.Output(Range)
    """A message for each sonar, which its mount identifies."""
    infrared = flow.Output(Range)
    """A message for each infrared ranger, which its mount identifies."""
    bumper = flow.Output(Bumper)
    """The front bumper: at once when it changes, and regularly besides."""
    imu = flow.Output(Imu)
    """The gyroscope and accelerometer."""
    landmarks = flow.Output(RangeBearings)
    """The landmarks in sight."""
    truth = flow.Output(PoseEstimate)
    """The true pose, for tests and pictures. A real robot has no such output."""
    body = flow.Output(RobotBody)
    """For other robots' simulators. It is sent at every step if `others` is wired."""

    def start(self) -> None:
        # Late, so that checking a graph does not load numba.
        from flow_components.sim.body import Body
        from flow_components.sim.scene import Scene

        self._running = False
        world = load_world(self.world, self.read, self.log.warning)
        start = choose_start(world, self.start_pose)
        self._refuse_start(start, ground_at(world.grid, start))
        self._scene = Scene(world.grid, self.obstacles)
        self._body = Body(self._scene, start, self.radius)
        if (gap := self._body.gap(start)) < -1e-9:
            wall = Scene(world.grid).nearest(start, self.radius)[0] < self.radius
            self._refuse_start(
                start,
                f"{max(gap + self.radius, 0):.2f} m from {'a wall' if wall else 'an obstacle'}, "
                f"and the robot's radius is {self.radius:g} m",
            )
        self._model = self._drive_model()
        self._drivetrain = Drivetrain(self._model, self.motors, self.wheels, self.rng.spawn(1)[0])
        self._metres_per_count = metres_per_count(self.wheel_radius, self.counts_per_turn)
        self._started = self._time = -inf
        self._struck = False
        self._fit_sensors(world)
        self._scene.warm_up(start, self.radius)
        self._running = True

    @flow.on(efforts)
    def power(self, command: MotorEfforts) -> None:
        if self._fits(command.efforts):
            self._drivetrain.set_efforts(command.efforts, command.steering, command.valid_until)

    @flow.on(wheel_speeds)
    def hold_speeds(self, command: WheelSpeeds) -> None:
        if self._fits(command.speeds):
            self._drivetrain.set_speeds(command.speeds, command.steering, command.valid_until)

    @flow.on(others)
    def meet(self, other: RobotBody) -> None:
        if other.name == self.name:
            self.fail(f"two robots in one world are called {self.name!r}: give each its own name")
            return
        self._scene.place_robot(other.name, (other.pose.x, other.pose.y, other.radius))
        pose = self._body.pose
        apart = hypot(other.pose.x - pose.x, other.pose.y - pose.y) - other.radius - self.radius
        self._struck |= apart < _TOUCHING

    @flow.every("period")
    def step(self) -> None:
        now, contact = self.now, self._body.contact
        if self._started == -inf:  # not in start(), after which other nodes may take seconds
            self._started = self._time = now - self.period
        self._advance(now)
        self.encoders.send(
            EncoderCounts(
                stamp=now,
                counts=self._drivetrain.counts(self._metres_per_count),
                modulus=1 << self.wheels.counter_bits,
                steering=self._drivetrain.steering,
            )
        )
        if self.others.wired:
            self.body.send(
                RobotBody(stamp=now, name=self.name, pose=self._body.pose, radius=self.radius)
            )
        if (contact is None) != (self._body.contact is None):
            self._send_bumper()
        for reading in self._readings:
            if (late := now + self.period / 2 - reading.due) > 0:
                reading.due += ceil(late / reading.period) * reading.period
                reading.send()

    def stop(self) -> None:
        if not getattr(self, "_running", False):
            return
        seen, covered = self._body.shares()
        summary = {
            "collisions": self._body.collisions,
            "pose": list(self._body.pose),
            "distance": self._body.distance,
            "time": self._time - self._started if self._started > -inf else 0.0,
            "seen": seen,
            "covered": covered,
        }
        file = self.out / tagged("summary.json", self.name)
        file.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")

    def _advance(self, now: float) -> None:
        if now <= self._time:
            return
        body, collisions = self._body, self._body.collisions
        parts = ceil((now - self._time) / _LONGEST_STEP)
        seconds = (now - self._time) / parts
        for remaining in range(parts - 1, -1, -1):
            time = now - remaining * seconds
            disc = body.pose.x, body.pose.y, body.radius
            struck = self._scene.advance(time - self._started, seconds, disc) or self._struck
            motion = body.move(self._drivetrain.advance(time, seconds), struck)
            if self._inertial_unit:
                self._inertial_unit.feel(motion, seconds)
        self._time, self._struck = now, False
        if body.collisions > collisions:
            x, y, _ = body.pose
            self.log.warning(f"collision {body.collisions}, at [{x:.2f}, {y:.2f}]")

    def _fit_sensors(self, world: World) -> None:
        from flow_components.sim import sensors

        self._refuse_sensors(world)
        scene, body = self._scene, self._body
        # A stream each, so that fitting one sensor changes no other's noise.
        for_lidar, for_sonar, for_infrared, for_bumper, for_imu, for_landmarks = self.rng.spawn(6)
        self._readings: list[_Reading] = []

        def every(period: float, send: Callable[[], None]) -> None:
            self._readings.append(_Reading(period, send, self.now))

        def send_truth() -> None:
            self.truth.send(PoseEstimate(stamp=self.now, pose=body.pose))

        def send_bumper() -> None:
            self.bumper.send(sensors.read_bumper(self.bumpers, body.contact, self.now, for_bumper))

        def send_ranges(rangers: SonarSettings, port: flow.Output[Range], rng: Generator) -> None:
            for echo in sensors.read_rangers(rangers, scene, body.pose, self.now, rng):
                port.send(echo)

        self._send_bumper = send_bumper
        every(self.truth_period, send_truth)
        every(self.bumpers.period, send_bumper)
        if self.lidar.beams:
            lidar = sensors.Lidar(self.lidar, for_lidar)
            every(
                self.lidar.period,
                lambda: self.scan.send(lidar.read(scene, body.pose, self.now, body.seen)),
            )
        if self.sonars.mounts:
            every(self.sonars.period, partial(send_ranges, self.sonars, self.sonar, for_sonar))
        if self.infrareds.mounts:
            every(
                self.infrareds.period,
                partial(send_ranges, self.infrareds, self.infrared, for_infrared),
            )
        self._inertial_unit = None
        if self.inertial:
            unit = self._inertial_unit = sensors.InertialUnit(self.inertial, for_imu)
            every(self.inertial.period, lambda: self.imu.send(unit.read(self.now)))
        if eye := self.range_bearing:
            places = world.landmarks if eye.landmarks is None else eye.landmarks
            every(
                eye.period,
                lambda: self.landmarks.send(
                    sensors.read_landmarks(eye, places, scene, body.pose, self.now, for_landmarks)
                ),
            )

    def _refuse_sensors(self, world: World) -> None:
        for name in ("lidar", "sonars", "infrareds"):
            sensor = getattr(self, name)
            if sensor.range_min >= sensor.range_max:
                raise flow.InputError(f"{name}: range_min must be below range_max")
        mounts = [self.lidar.mount, *self.sonars.mounts, *self.infrareds.mounts]
        if eye := self.range_bearing:
            mounts.append(eye.mount)
            if eye.landmarks is None and not world.landmarks:
                raise flow.InputError(
                    f"{self.world}: a ROS map has no landmarks\n"
                    "  list them, as in range_bearing: {landmarks: [[1, 2], [4, 0.5]]}"
                )
        for mount in mounts:
            finite_pose(mount, "mount of a sensor")

    def _refuse_start(self, start: Pose2, where: str | None) -> None:
        if not where:
            return
        whose, fix = "the", "give a start on open floor, or leave it out to have one chosen"
        if self.name:  # one of several robots, which would all be given the same start
            whose, fix = f"{self.name}'s", f"give {self.name} a start of its own in this world"
        raise flow.InputError(
            f"{self.world.name}: {whose} start [{start.x:g}, {start.y:g}] is {where}\n  {fix}"
        )

    def _fits(self, wheels: Sequence[float]) -> bool:
        if len(wheels) != self._model.wheels:
            self._drivetrain.set_efforts((), 0.0, -inf)
            self.fail(
                f"the {self.drive} drive has {self._model.wheels} driven wheels, but a command "
                f"is for {len(wheels)}: give the simulator and the control the same `drive`"
            )
        return len(wheels) == self._model.wheels
