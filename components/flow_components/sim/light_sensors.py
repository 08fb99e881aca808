"""Lamps in a simulated world, and the photocells that see them."""

from collections.abc import Sequence
from math import atan2, cos, hypot, pi
from pathlib import Path
from typing import Annotated, NamedTuple

import flow
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.reactive.messages import Light
from flow_components.sim.settings import Coordinate, Share, Size
from flow_components.sim.worlds import choose_goal, choose_start, load_world

_Facing = Annotated[float, flow.Bounds(ge=-6.2832, le=6.2832)]

_HEIGHT = 0.3  # metres from the cells up to a lamp, which keeps the level finite beneath it


class Lamp(NamedTuple):
    x: Coordinate
    y: Coordinate
    power: Size = 1.0


def light_levels(lamps: Sequence[Lamp], pose: Pose2, facings: Sequence[float]) -> list[float]:
    """The inverse square of the distance, times the cosine of the bearing off each cell's axis."""
    levels = [0.0] * len(facings)
    for lamp in lamps:
        x, y, _ = pose.between(Pose2(lamp.x, lamp.y))
        face_on = lamp.power / hypot(x, y, _HEIGHT) ** 2
        for cell, facing in enumerate(facings):
            levels[cell] += face_on * max(cos(atan2(y, x) - facing), 0.0)
    return levels


class LightSensors(flow.Component):
    """Simulated photocells at the middle of the robot, and the lamps that shine on them."""

    world: Path = Path("office")
    """The simulator's."""
    start_pose: Pose2 | None = None
    """The simulator's. In a ROS map, it decides where the default lamp is."""
    goal_pose: Pose2 | None = None
    """Where the default lamp is. Without it, at the goal that `WorldMap` chooses."""
    lamps: tuple[Lamp, ...] | None = None
    """Each is [x, y] or [x, y, power]. By default there is one, of power 1, at the goal."""
    facings: tuple[_Facing, ...] = (pi / 4, -pi / 4, 3 * pi / 4, -3 * pi / 4)
    """Where each cell looks, in radians from ahead."""
    shadows: bool = False
    """Whether walls hide a lamp. Otherwise it shines over them."""
    noise: Share = 0.01
    """The spread of a level, as a share of it."""

    truth = flow.Input(PoseEstimate)
    """The simulator's true pose."""
    light = flow.Output(Light)
    """A reading for each true pose."""

    def start(self) -> None:
        from flow_components.sim.scene import Scene  # late, since it loads numba

        if not self.facings:
            raise flow.InputError("facings is empty\n  give a direction for each photocell")
        world = load_world(self.world, self.read, self.log.warning)
        self._lamps = self.lamps or ()
        if self.lamps is None:
            goal = choose_goal(world, choose_start(world, self.start_pose), self.goal_pose)
            self._lamps = (Lamp(goal.x, goal.y),)
        self._scene = Scene(world.grid)
        self._scene.is_in_sight(Pose2(), (1.0, 0.0))  # compiles the kernel

    @flow.on(truth)
    def measure(self, truth: PoseEstimate) -> None:
        lamps = self._lamps
        if self.shadows:
            lamps = tuple(lamp for lamp in lamps if self._scene.is_in_sight(truth.pose, lamp[:2]))
        errors = self.rng.normal(1.0, self.noise, len(self.facings)).clip(0)
        levels = errors * light_levels(lamps, truth.pose, self.facings)
        self.light.send(
            Light(stamp=truth.stamp, levels=tuple(levels.tolist()), facings=self.facings)
        )
