"""The component that stands in for an arm with a peg and a force sensor, and for a hole."""

from math import cos, hypot, sin, tau
from typing import Annotated

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose3
from flow_components.manipulation.messages import Wrench
from flow_components.sim.arm.peg_contact import PegContact
from flow_components.sim.arm.simulated_arm import SimulatedArm
from flow_components.sim.arm.solids import TABLE, ArmTruth, Solid
from flow_components.sim.settings import Coordinate

_Small = Annotated[float, flow.Bounds(ge=0, le=0.04)]
_Newtons = Annotated[float, flow.Bounds(ge=0, le=100)]

_PLATE = 0.12  # metres on a side
_HOME_WITHIN = 0.0005  # metres from the bottom
_TORQUE_LEVER = 0.02  # metres: the noise in torque, for each newton of noise in force


class PegSimulator(SimulatedArm):
    """An arm, a peg and a hole. It writes summary.json, and fails the run unless the peg is in."""

    hole: tuple[Coordinate, Coordinate, Coordinate] = (0.4, 0.1, 0.03)
    """Where the drawing puts the hole's mouth, in metres in the base's frame."""
    error: _Small = 0.003
    """Metres from there to where it really is, along the plate."""
    direction: Coordinate | None = None
    """Of the error, in radians from x. By default the run's seed sets it."""
    clearance: _Small = 0.00025
    """Metres: the hole's radius minus the peg's."""
    depth: Annotated[float, flow.Bounds(ge=0.002, le=0.5)] = 0.02
    """Of the hole, in metres."""
    stiffness: Annotated[float, flow.Bounds(gt=0, le=1e7)] = 10000.0
    """Of the wrist, in newtons a metre."""
    friction: Annotated[float, flow.Bounds(ge=0, le=5)] = 0.3
    """Between the peg and the plate."""
    force_noise: _Newtons = 0.1
    """The standard deviation of each reading, in newtons."""
    force_bias: _Newtons = 1.0
    """The same for the offset that each axis keeps through the run."""

    wrench = flow.Output(Wrench)
    """The force sensor, at every step."""

    def start(self) -> None:
        self._load_arm()
        if self.tool != "peg":
            raise flow.InputError("the hole is for a peg\n  set tool to peg")
        x, y, z = self.hole
        if z < self.depth:
            raise flow.InputError(f"a hole {self.depth:g} m deep must be that high above the table")
        angle = self.rng.uniform(0, tau) if self.direction is None else self.direction
        x, y = x + self.error * cos(angle), y + self.error * sin(angle)
        self._mouth, width = np.array([x, y, z]), 2 * (self.peg.radius + self.clearance)
        self._plate = Solid("obstacle", Pose3(x, y, z / 2), (_PLATE, _PLATE, z))
        self._hole = Solid(
            "hole", Pose3(x, y, z - self.depth / 2), (width, width, self.depth), is_round=True
        )
        self._set_up([TABLE, self._plate])
        self._frames = self._arm.chain.frames(self._here)
        self._contact = PegContact(
            tip=self._frames[-1, :3, 3] - self._mouth,
            clearance=self.clearance,
            depth=self.depth,
            plate=_PLATE / 2,
            stiffness=self.stiffness,
            friction=self.friction,
        )
        self._bias = self.rng.normal(0, self.force_bias, 6)
        self._peak_force = 0.0

    def _move(self, positions: Floats, seconds: float) -> bool:
        frames = self._arm.chain.frames(positions)
        bones, tip = self._arm.bones(frames, 0.0), frames[-1, :3, 3] - self._mouth
        gap = self._collisions.gap(bones, [TABLE])
        if np.abs(tip[:2]).max() < _PLATE / 2:  # the peg's end is meant to touch the top
            bones[-1, 3:6] = bones[-1, :3]
        if not self._collisions.allows(*min(gap, self._collisions.gap(bones, [self._plate]))):
            return False
        self._frames, (x, y, z) = frames, frames[-1, :3, 2]
        self._contact.move(tip, hypot(x, y) / max(-z, 1e-9))
        self._peak_force = max(self._peak_force, hypot(*self._contact.force))
        return True

    def _sense(self) -> None:
        errors = self._bias + self.rng.normal(0, self.force_noise, 6)
        fx, fy, fz = (self._contact.force + errors[:3]).tolist()
        tx, ty, tz = (_TORQUE_LEVER * errors[3:]).tolist()
        self.wrench.send(Wrench(stamp=self.now, force=(fx, fy, fz), torque=(tx, ty, tz)))

    def _truth(self) -> ArmTruth:
        x, y, z = (self._mouth + self._contact.tip).tolist()
        return ArmTruth(
            stamp=self.now,
            arm=self._arm.bones(self._frames, 0.0).astype(np.float32),
            tool=Pose3.from_matrix(self._frames[-1])._replace(x=x, y=y, z=z),
            solids=(TABLE, self._plate, self._hole),
        )

    def _outcome(self) -> tuple[dict[str, object], str]:
        depth = -float(self._contact.tip[2]) if self._contact.is_in_hole else 0.0
        is_home = depth >= self.depth - _HOME_WITHIN
        entries = {
            "inserted": is_home,
            "depth": depth,
            "error": (self._mouth - self.hole)[:2].tolist(),
        }
        failure = "" if is_home else "the peg is not at the bottom of the hole"
        return {**entries, "peak_force": self._peak_force}, failure
