"""An arm with its tool, and the room that they take up."""

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.geometry import Pose3
from flow_components.manipulation.capsules import gaps_between, place
from flow_components.manipulation.chain import Chain, Joint
from flow_components.manipulation.tools import Tool, tool_capsules

_FASTEST_TURN = 2.0  # radians a second, whatever the model allows
_FASTEST_SLIDE = 0.5  # metres a second
_FOLD = 0.02  # metres along the arm, beyond their thickness, before two bones can collide


class Arm:
    """`chain` ends at the tool's origin. Each link is a capsule from one joint to the next."""

    def __init__(self, links: Chain, tool: Tool, radius: float) -> None:
        self.tool = tool
        self.chain = Chain([*links.joints, Joint("tool", "fixed", Pose3(z=tool.length))])
        fastest = np.where(links.slides, _FASTEST_SLIDE, _FASTEST_TURN)
        self.max_speeds: Floats = np.minimum(links.max_speeds, fastest)
        self._radius = radius
        samples = links.frames(links.random_positions(np.random.default_rng(0), 64))[..., :3, 3]
        lengths = np.linalg.norm(np.diff(samples, axis=1), axis=2)
        self._starts = np.flatnonzero(lengths.max(axis=0) > 1e-6)

        # How far along the arm each bone begins and ends, with sliding joints drawn in.
        along = np.concatenate([[0], np.cumsum(lengths.min(axis=0))])
        capsules = tool_capsules(tool, 0.0)
        on_tool = along[-1] + tool.length + capsules[:, 2]
        begins, ends = np.concatenate([along[self._starts], on_tool]), along[self._starts + 1]
        radii = np.concatenate([np.full(len(ends), radius), capsules[:, 6]])
        self.longest: Floats = np.concatenate(
            [
                lengths.max(axis=0)[self._starts],
                np.linalg.norm(capsules[:, 3:6] - capsules[:, :3], axis=1),
            ]
        )
        """The length of each bone, at most."""
        self.is_mounted = begins < 2 * radius
        """Which bones are part of the foot, and so may touch the table."""
        # Bones that are close along the arm overlap at their joints, however it stands.
        apart = begins - ends[:, None] > 1.5 * (radius + radii) + _FOLD
        self._pairs = np.nonzero(apart)

    def bones(self, frames: Floats, opening: float) -> Floats:
        """The capsules of the links and then the tool, for one set of `chain.frames` or many."""
        origins = frames[..., :3, 3]
        links = np.full((*frames.shape[:-3], len(self._starts), 7), self._radius)
        links[..., :3] = origins[..., self._starts, :]
        links[..., 3:6] = origins[..., self._starts + 1, :]
        tool = place(tool_capsules(self.tool, opening), frames[..., -1, :, :])
        return np.concatenate([links, tool], axis=-2)

    def own_gap(self, bones: Floats) -> Floats:
        """How near the arm comes to itself."""
        first, second = self._pairs
        gaps = gaps_between(bones[..., first, :], bones[..., second, :])
        return np.asarray(gaps.min(axis=-1, initial=np.inf))

    def fits(self, positions: ArrayLike) -> bool:
        """Whether there is a finite number for each joint."""
        values = np.asarray(positions, np.float64)
        return values.shape == self.max_speeds.shape and bool(np.isfinite(values).all())
