"""The simulated robot behind the emulated devices."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from flow import InputError
from flow_components.control import Differential
from flow_components.control.chassis import metres_per_count
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.sim.body import Body
from flow_components.sim.drivetrain import Drivetrain
from flow_components.sim.scene import Scene
from flow_components.sim.sensors import read_bumper
from flow_components.sim.settings import BumperSettings, LidarSettings, MotorSettings, WheelSettings
from flow_components.sim.worlds import ground_at
from flow_tools.emulation.bases import BridgeEmulator, CreateEmulator, Pair

_LIDAR = LidarSettings()
_FOR_EVER = 1e18  # a command ends when the emulated board says so


class EmulatedRobot:
    def __init__(
        self,
        grid: OccupancyGrid,
        start: Pose2,
        build: type[BridgeEmulator | CreateEmulator],
        seed: int,
    ) -> None:
        self._scene = Scene(grid)
        where = ground_at(grid, start)
        if where or self._scene.nearest(start, build.radius)[0] < build.radius:
            raise InputError(
                f"the start [{start.x:g}, {start.y:g}] is {where or 'too close to a wall'}\n"
                "  give a --start on open floor, or leave it out to have one chosen"
            )
        self.body = Body(self._scene, start, build.radius)
        for_wheels, self._rng = np.random.default_rng(seed).spawn(2)
        model = Differential(build.track)
        self._drivetrain = Drivetrain(model, MotorSettings(), WheelSettings(), for_wheels)
        self._metres_per_count = metres_per_count(build.wheel_radius, build.counts_per_turn)
        self._scene.warm_up(start, build.radius)
        self.time = self.turned = 0.0
        self.is_moving = False

    def advance(self, seconds: float) -> None:
        self.time += seconds
        motion = self._drivetrain.advance(self.time, seconds)
        self.is_moving = any(motion)
        if self.is_moving:
            self.turned += self.body.move(motion)[2]

    def power(self, efforts: Pair) -> None:
        self._drivetrain.set_efforts(efforts, 0.0, _FOR_EVER)

    def hold(self, speeds: Pair) -> None:
        self._drivetrain.set_speeds(speeds, 0.0, _FOR_EVER)

    def counts(self) -> tuple[int, int]:
        left, right = self._drivetrain.counts(self._metres_per_count)
        return left, right

    def bumps(self) -> tuple[bool, bool]:
        bumper = read_bumper(BumperSettings(), self.body.contact, self.time, self._rng)
        return bumper.left, bumper.right

    def ranges(self, bearings: NDArray[np.float64]) -> NDArray[np.float64]:
        true = self._scene.cast(self.body.pose, bearings, _LIDAR.range_max, self.body.seen)
        noisy = true + self._rng.normal(0.0, _LIDAR.noise, len(true))
        return np.where(self._rng.random(len(true)) < _LIDAR.dropouts, inf, noisy)

    def summary(self) -> dict[str, object]:
        seen, covered = self.body.shares()
        return {
            "collisions": self.body.collisions,
            "pose": list(self.body.pose),
            "distance": self.body.distance,
            "time": self.time,
            "seen": seen,
            "covered": covered,
        }
