"""What a gripper does to the objects on the table: it slides, holds, carries and drops them."""

from dataclasses import dataclass, field
from math import exp

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.tools import Jaws, SuctionCup, finger_capsules
from flow_components.sim.arm.collisions import GIVE, Collisions, gap_between
from flow_components.sim.arm.holding import Pinch, Seal, finger_contacts
from flow_components.sim.arm.pick_layout import BIN, furniture
from flow_components.sim.arm.solids import Solid, surface_of, volume_of

_GRAVITY = np.array([0.0, 0.0, -9.81])
_JAW_SPEED = 0.1  # metres a second
_CUP_OFF = 0.01  # any opening above 0
_SMOOTHING = 0.1  # seconds over which the tool's acceleration is felt


@dataclass
class PickWorld:
    """Quasi-static: a finger slides an object, and one that is let go lands straight below."""

    arm: Arm
    collisions: Collisions
    positions: Floats
    bin_pose: Pose3
    items: list[Solid]
    density: float
    friction: float
    grip_force: float
    vacuum: float
    caught: int | None = field(default=None, init=False)
    """The item that the jaws have stalled on, or that seals the cup."""
    hold: Pinch | Seal | None = field(default=None, init=False)
    """What keeps it on the tool, if anything does."""
    slips: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.fixtures = furniture(self.bin_pose)
        tool = self.arm.tool
        self.opening = tool.max_opening if isinstance(tool, Jaws) else _CUP_OFF
        self._frames = self.arm.chain.frames(self.positions)
        self.tool = Pose3.from_matrix(self._frames[-1])
        self._in_hand = Pose3()
        self._velocity = np.zeros(3)

    def bones(self) -> Floats:
        return self.arm.bones(self._frames, self.opening)

    def lies_in_bin(self, index: int) -> bool:
        item, to_bin = self.items[index], self.bin_pose.inverse()
        is_within = (
            np.abs(to_bin.apply(surface_of(item))[:, :2]) <= np.array(BIN[:2]) / 2 + GIVE
        ).all()
        return bool(is_within and item.pose.z < BIN[2] and index != self.caught)

    def move(self, positions: Floats, seconds: float) -> bool:
        """Whether the arm could go there."""
        before = self.tool.position
        is_free = np.array_equal(positions, self.positions) or self._try_to_move(positions)
        change = (self.tool.position - before) / seconds - self._velocity
        change *= 1 - exp(-seconds / _SMOOTHING)
        self._velocity += change
        if self.hold and not self._bears(self.hold, change / seconds):
            self.slips += 1
            self._let_go()
        return is_free

    def grip(self, opening: float, seconds: float) -> None:
        tool = self.arm.tool
        if isinstance(tool, Jaws):
            self._move_jaws(tool, min(opening, tool.max_opening), _JAW_SPEED * seconds)
        elif isinstance(tool, SuctionCup):
            self.opening = opening
            if opening > 0:
                self._let_go()
            elif self.caught is None:
                for index in range(len(self.items)):
                    if seal := Seal.of(
                        self._in_tool_frame(index), tool.radius, self.vacuum, self.friction
                    ):
                        self._catch(index, seal)

    def _try_to_move(self, positions: Floats) -> bool:
        frames = self.arm.chain.frames(positions)
        tool, rest = Pose3.from_matrix(frames[-1]), self._all_but(self.caught)
        gap, what = self.collisions.gap(self.arm.bones(frames, self.opening), rest)
        carried = None
        if self.hold and self.caught is not None:
            carried = self.items[self.caught]._replace(pose=tool.compose(self._in_hand))
            nearest, role = gap_between(carried, rest)
            gap, what = min((gap, what), (nearest, f"the object hit the {role}"))
        if not self.collisions.allows(gap, what):
            return False
        self.positions, self._frames, self.tool = positions, frames, tool
        if self.caught is not None:
            if carried:
                self.items[self.caught] = carried
            elif not self._still_touches(self.caught):
                self.slips += 1
                self.caught = None
        return True

    def _still_touches(self, index: int) -> bool:
        tool, item = self.arm.tool, self._in_tool_frame(index)
        if isinstance(tool, SuctionCup):
            return Seal.of(item, tool.radius, self.vacuum, self.friction) is not None
        assert isinstance(tool, Jaws)  # a peg catches nothing
        return bool(finger_contacts(finger_capsules(tool, self.opening), item)[0].min() < GIVE)

    def _move_jaws(self, jaws: Jaws, wanted: float, farthest: float) -> None:
        opening = self.opening + min(max(wanted - self.opening, -farthest), farthest)
        if opening == self.opening or (opening < self.opening and self.caught is not None):
            return
        is_closing, fingers = opening < self.opening, finger_capsules(jaws, opening)
        between = [
            index
            for index in range(len(self.items))
            if abs(self._in_tool_frame(index).pose.x) < self.opening / 2 + jaws.finger_radius
        ]
        rest = [*self.fixtures, *(i for n, i in enumerate(self.items) if n not in between)]
        if not self.collisions.allows(
            *self.collisions.gap(self.arm.bones(self._frames, opening), rest)
        ):
            return
        self.opening = opening
        if not is_closing:
            self._let_go()
            return
        for index in between:
            left, right = finger_contacts(fingers, self._in_tool_frame(index))[0].tolist()
            if min(left, right) > 0:
                continue
            is_stalled = left + right <= 0
            self._slide(index, (right - left) / 2 if is_stalled else min(right, 0) - min(left, 0))
            if is_stalled:
                self.opening -= left + right
                fingers = finger_capsules(jaws, self.opening)
                self._catch(
                    index,
                    Pinch.of(fingers, self._in_tool_frame(index), self.grip_force, self.friction),
                )
                return

    def _slide(self, index: int, along_jaws: float) -> None:
        x, y, _ = self.tool.rotation.apply([along_jaws, 0, 0]).tolist()
        self.items[index] = self.items[index]._replace(
            pose=Pose3(x, y).compose(self.items[index].pose)
        )

    def _catch(self, index: int, hold: Pinch | Seal) -> None:
        self.caught, self._in_hand = index, self._in_tool_frame(index).pose
        self.hold = hold if self._bears(hold, np.zeros(3)) else None

    def _bears(self, hold: Pinch | Seal, acceleration: Floats) -> bool:
        assert self.caught is not None
        load = self.density * volume_of(self.items[self.caught]) * (_GRAVITY - acceleration)
        return hold.bears(self.tool.rotation.inverse().apply(load), self._in_hand.position)

    def _let_go(self) -> None:
        if self.hold and self.caught is not None:
            self.items[self.caught] = _landed(self.items[self.caught], self._all_but(self.caught))
        self.caught = self.hold = None

    def _in_tool_frame(self, index: int) -> Solid:
        return self.items[index]._replace(pose=self.tool.between(self.items[index].pose))

    def _all_but(self, index: int | None) -> list[Solid]:
        return [*self.fixtures, *(item for n, item in enumerate(self.items) if n != index)]


def _landed(item: Solid, others: list[Solid]) -> Solid:
    """On the face that is nearest to level, and on the first thing beneath it."""
    axes = item.pose.rotation.to_matrix().T
    axis = axes[np.abs(axes[:, 2]).argmax()]
    x, y, z = axis * np.sign(axis[2])
    level = Rotation.from_quaternion([y, -x, 0, 1 + z]).compose(item.pose.rotation)
    item = item._replace(pose=item.pose._replace(rotation=level))
    for step in (0.002, 0.0001):
        while item.pose.z > -1:  # it may have missed the table
            lower = item._replace(pose=item.pose._replace(z=item.pose.z - step))
            if gap_between(lower, others)[0] < -1e-6:
                break
            item = lower
    return item
