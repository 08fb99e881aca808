"""The component that stands in for an arm with a gripper, and for the table that it clears."""

from math import inf
from typing import Annotated

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.manipulation.messages import GripperCommand, GripperState
from flow_components.sim.arm.pick_layout import furniture, place_bin, scatter
from flow_components.sim.arm.pick_world import PickWorld
from flow_components.sim.arm.simulated_arm import SimulatedArm
from flow_components.sim.arm.solids import ArmTruth

_Positive = Annotated[float, flow.Bounds(gt=0, le=1e6)]


class PickSimulator(SimulatedArm):
    """An arm, objects and a bin. It writes summary.json, and fails the run unless all lie in it."""

    objects: Annotated[int, flow.Bounds(ge=1, le=3)] = 1
    """How many. The run's seed sets their shapes, sizes and poses, and the bin's pose."""
    density: _Positive = 700.0
    """Of the objects, in kilograms for each cubic metre."""
    friction: Annotated[float, flow.Bounds(ge=0, le=5)] = 0.5
    """Between the gripper and an object."""
    grip_force: _Positive = 20.0
    """Newtons with which each jaw presses."""
    vacuum: Annotated[float, flow.Bounds(gt=0, le=101325)] = 60000.0
    """Pascals below the atmosphere, in a suction cup that has sealed."""

    grip = flow.Input(GripperCommand, keep="latest")
    """The gripper stays as it is after `valid_until`."""
    gripper = flow.Output(GripperState)
    """At every step."""

    def start(self) -> None:
        self._load_arm()
        items, bin_pose = scatter(self.rng, self.objects), place_bin(self.rng)
        self._set_up([*furniture(bin_pose), *items])
        self._first = list(items)
        self._world = PickWorld(
            self._arm,
            self._collisions,
            self._here,
            bin_pose,
            items,
            density=self.density,
            friction=self.friction,
            grip_force=self.grip_force,
            vacuum=self.vacuum,
        )

    def _move(self, positions: Floats, seconds: float) -> bool:
        command = self.grip.latest
        if command and self._time <= command.valid_until and 0 <= command.opening < inf:
            self._world.grip(command.opening, seconds)
        return self._world.move(positions, seconds)

    def _sense(self) -> None:
        is_loaded = self._world.caught is not None
        self.gripper.send(
            GripperState(stamp=self.now, opening=self._world.opening, is_loaded=is_loaded)
        )

    def _truth(self) -> ArmTruth:
        world = self._world
        return ArmTruth(
            stamp=self.now,
            arm=world.bones().astype(np.float32),
            tool=world.tool,
            solids=(*world.fixtures, *world.items),
            is_holding=world.hold is not None,
        )

    def _outcome(self) -> tuple[dict[str, object], str]:
        world = self._world
        placed = [world.lies_in_bin(index) for index in range(self.objects)]
        objects = [
            {
                "shape": "cylinder" if item.is_round else "box",
                "size": item.size,
                "start": first.pose[:3],
                "end": item.pose[:3],
                "in_bin": is_placed,
            }
            for first, item, is_placed in zip(self._first, world.items, placed, strict=True)
        ]
        entries = {"in_bin": all(placed), "objects": objects, "bin": world.bin_pose.to_planar()}
        missing = (
            "the object does" if self.objects == 1 else f"{placed.count(False)} of the objects do"
        )
        failure = "" if all(placed) else f"{missing} not lie in the bin"
        return {**entries, "slips": world.slips}, failure
