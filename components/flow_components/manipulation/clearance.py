"""How far an arm is from hitting the table, itself, or points that a camera saw."""

import numpy as np
from scipy.spatial import KDTree

from flow_components.manipulation.arm import Arm
from flow_components.manipulation.chain import Array

_SPACING = 0.6  # radii between the spheres that stand in for a capsule
_HELD_RADIUS = 0.008  # metres round each point of what is carried
_FAR = 0.05  # metres: larger gaps are not told apart


class Clearance:
    """`obstacles` are in the base's frame, and `held` points in the tool's."""

    def __init__(self, arm: Arm, table: float, obstacles: Array, held: Array) -> None:
        self._arm, self._table, self._held = arm, table, held
        self._obstacles = KDTree(obstacles)
        radii = arm.bones(arm.chain.frames(np.zeros(len(arm.chain.names))), 0.0)[:, 6]
        counts = np.ceil(arm.longest / (_SPACING * radii)).astype(np.intp) + 1
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self._shares = np.concatenate([np.linspace(0, 1, count) for count in counts])[:, None]
        covering = radii[self._owners] * np.hypot(1, _SPACING / 2)
        self._radii = np.concatenate([covering, np.full(len(held), _HELD_RADIUS)])

    def __call__(self, positions: Array, opening: float) -> Array:
        """Metres for each row of positions, up to 0.05. It is negative in a collision."""
        frames = self._arm.chain.frames(positions)
        bones, tools = self._arm.bones(frames, opening), frames[:, -1]
        held = self._held @ tools[:, :3, :3].swapaxes(1, 2) + tools[:, None, :3, 3]
        free = bones[:, ~self._arm.is_mounted]
        lowest = np.minimum(
            (np.minimum(free[..., 2], free[..., 5]) - free[..., 6]).min(axis=1, initial=np.inf),
            held[..., 2].min(axis=1, initial=np.inf),
        )
        gaps = np.minimum(np.minimum(lowest - self._table, self._arm.own_gap(bones)), _FAR)
        if self._obstacles.n and (open_rows := gaps > -_FAR).any():
            starts, ends = bones[:, self._owners, :3], bones[:, self._owners, 3:6]
            centres = np.hstack([starts + self._shares * (ends - starts), held])[open_rows]
            within = _FAR + self._radii.max()
            nearest = self._obstacles.query(centres, distance_upper_bound=within)[0] - self._radii
            gaps[open_rows] = np.minimum(gaps[open_rows], nearest.min(axis=1))
        return np.asarray(gaps)
