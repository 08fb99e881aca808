"""A serial chain of joints: its forward kinematics, Jacobian and statics."""

from collections.abc import Iterable, Sequence
from math import inf, tau
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose3, Rotation


class Joint(NamedTuple):
    """A fixed step to `origin`, and then a turn about `axis` or a slide along it."""

    name: str
    kind: Literal["revolute", "prismatic", "fixed"] = "revolute"
    origin: Pose3 = Pose3()
    axis: tuple[float, float, float] = (0.0, 0.0, 1.0)
    lower: float = -inf
    upper: float = inf
    max_speed: float = inf
    leader: "Joint | None" = None
    """A joint that it mimics: its position is `multiplier` times the leader's, plus `offset`."""
    multiplier: float = 1.0
    offset: float = 0.0


class DHRow(NamedTuple):
    """A row of a Denavit-Hartenberg table. The joint adds to `theta`, or to `d` if it slides."""

    a: float = 0.0
    alpha: float = 0.0
    d: float = 0.0
    theta: float = 0.0
    prismatic: bool = False
    lower: float = -inf
    upper: float = inf
    max_speed: float = inf


class Chain:
    """Joints from a base to a tip. Poses, twists and wrenches are along the base's axes.

    `positions` has a value for each of `names`: the joints that move, but for those that mimic.
    Methods that return arrays also take many rows of positions at once.
    """

    joints: tuple[Joint, ...]
    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    max_speeds: Floats
    slides: NDArray[np.bool_]
    """For each position, whether its joint is prismatic."""

    def __init__(self, joints: Iterable[Joint]) -> None:
        self.joints = tuple(joints)
        moving = [joint for joint in self.joints if joint.kind != "fixed"]
        driven = {joint.name: joint for joint in moving if joint.leader is None}
        for joint in moving:  # a leader may be on another branch, as for the fingers of a hand
            leader = _follow(joint)[0]
            driven.setdefault(leader.name, leader)
        self.names = tuple(driven)
        self.lower = np.array([joint.lower for joint in driven.values()], float)
        self.upper = np.array([joint.upper for joint in driven.values()], float)
        self.max_speeds = np.array([joint.max_speed for joint in driven.values()], float)
        self.slides = np.array([joint.kind == "prismatic" for joint in driven.values()], bool)

        count = len(self.joints)
        self._gears, self._offsets = np.zeros((count, len(driven))), np.zeros(count)
        self._turn_axes, self._slide_axes = np.zeros((2, count, 3))
        for index, joint in enumerate(self.joints):
            if joint.kind != "fixed":
                leader, gear, self._offsets[index] = _follow(joint)
                self._gears[index, self.names.index(leader.name)] = gear
                axes = self._slide_axes if joint.kind == "prismatic" else self._turn_axes
                axes[index] = _direction(joint)
        whole_turns = self._turn_axes.any(axis=1, keepdims=True) & (self._gears % 1 == 0)
        self.wraps = (whole_turns | (self._gears == 0)).all(axis=0) & ~self.slides
        """For each position, whether a whole turn brings the chain back to where it was."""

        # By Rodrigues' formula a joint's matrix is linear in 1, sin q, 1 - cos q and q.
        origins = np.array([joint.origin.to_matrix() for joint in self.joints]).reshape(-1, 4, 4)
        turn, slide = np.zeros((2, count, 4, 4))
        turn[:, :3, :3] = np.cross(np.eye(3), self._turn_axes[:, None])
        slide[:, :3, 3] = self._slide_axes
        self._terms = origins, origins @ turn, origins @ turn @ turn, origins @ slide
        travel = np.abs(self._gears) @ np.abs(self._sampled_range()).max(axis=0)
        self.length = float(
            np.linalg.norm(origins[:, :3, 3], axis=1).sum()
            + travel[self._slide_axes.any(axis=1)].sum()
        )
        """Metres along the links, with sliding joints drawn out."""

    @classmethod
    def from_dh(cls, table: Iterable[Sequence[float]], modified: bool = False) -> "Chain":
        """From `DHRow`s, or plain rows that begin with a, alpha, d and theta.

        A `modified` table is Craig's, in which a row's a and alpha come before its joint.
        """
        joints = []
        for number, values in enumerate(table, 1):
            row = DHRow(*values)  # type: ignore[arg-type]
            along_z = Joint(
                f"joint{number}",
                "prismatic" if row.prismatic else "revolute",
                Pose3(z=row.d, rotation=Rotation.from_euler(0, 0, row.theta)),
                lower=row.lower,
                upper=row.upper,
                max_speed=row.max_speed,
            )
            twist = Rotation.from_euler(row.alpha, 0, 0)
            along_x = Joint(f"link{number}", "fixed", Pose3(x=row.a, rotation=twist))
            joints += [along_x, along_z] if modified else [along_z, along_x]
        return cls(joints)

    def frames(self, positions: ArrayLike) -> Floats:
        """The 4 by 4 pose of the base, and of the link after each of `joints`."""
        given = np.asarray(positions, np.float64)
        if given.shape[-1:] != (len(self.names),):
            raise ValueError(
                f"the chain takes {len(self.names)} positions ({', '.join(self.names)}), "
                f"not an array of shape {given.shape}"
            )
        q = (given @ self._gears.T + self._offsets)[..., None, None]
        fixed, sine, versine, slide = self._terms
        steps = fixed + np.sin(q) * sine + (1 - np.cos(q)) * versine + q * slide
        frames = np.empty((*given.shape[:-1], len(self.joints) + 1, 4, 4))
        frames[..., 0, :, :] = np.eye(4)
        for index in range(len(self.joints)):
            frames[..., index + 1, :, :] = frames[..., index, :, :] @ steps[..., index, :, :]
        return frames

    def forward(self, positions: ArrayLike) -> Pose3:
        """The pose of the tip."""
        return Pose3.from_matrix(self.frames(positions)[-1])

    def jacobian(self, positions: ArrayLike) -> Floats:
        """From joint speeds to the velocity of the tip's origin, and then its angular velocity."""
        return jacobian_at(self, self.frames(positions))

    def torques(self, positions: ArrayLike, wrench: ArrayLike) -> Floats:
        """What the joints exert for the tip to exert a force, and a torque about its origin."""
        return np.asarray(np.asarray(wrench, np.float64) @ self.jacobian(positions))

    def manipulability(self, positions: ArrayLike, rows: Sequence[int] = range(6)) -> float:
        """Yoshikawa's measure, which is 0 at a singularity, for these rows of the Jacobian.

        As a product of singular values, it also serves a chain with fewer joints than rows.
        """
        return float(np.linalg.svd(self.jacobian(positions)[list(rows)], compute_uv=False).prod())

    def random_positions(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows drawn evenly within the limits. A joint without limits keeps to one turn."""
        lower, upper = self._sampled_range()
        return rng.uniform(lower, upper, (count, len(self.names)))

    def _sampled_range(self) -> Floats:
        span = np.where(self.slides, 2.0, tau)
        top = np.where(np.isfinite(self.upper), self.upper, span / 2)
        lower = np.where(np.isfinite(self.lower), self.lower, top - span)
        return np.array([lower, np.where(np.isfinite(self.upper), self.upper, lower + span)])


def jacobian_at(chain: Chain, frames: Floats) -> Floats:
    """`Chain.jacobian`, from `frames` that are already known."""
    rotations, origins = frames[..., 1:, :3, :3], frames[..., 1:, :3, 3]
    turns = (rotations @ chain._turn_axes[..., None])[..., 0]
    slides = (rotations @ chain._slide_axes[..., None])[..., 0]
    levers = frames[..., -1:, :3, 3] - origins
    after, before = [1, 2, 0], [2, 0, 1]  # np.cross takes longer than all the rest
    swept = turns[..., after] * levers[..., before] - turns[..., before] * levers[..., after]
    return np.concatenate([swept + slides, turns], axis=-1).swapaxes(-1, -2) @ chain._gears


def _follow(joint: Joint) -> tuple[Joint, float, float]:
    """The joint that drives this one in the end, with the multiplier and offset between them."""
    multiplier, offset = 1.0, 0.0
    while joint.leader is not None:
        multiplier, offset = multiplier * joint.multiplier, offset + multiplier * joint.offset
        joint = joint.leader
    return joint, multiplier, offset


def _direction(joint: Joint) -> Floats:
    length = float(np.linalg.norm(joint.axis))
    if not 0 < length < inf:
        raise ValueError(f"the axis of {joint.name} has no direction")
    return np.array(joint.axis, np.float64) / length
