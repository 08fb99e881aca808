"""How far an arm is from hitting the table, itself, or points that a camera saw."""

from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from flow_components.arrays import Floats
from flow_components.manipulation.arm import Arm

_SPACING = 0.6  # radii between the spheres that stand in for a capsule
_HELD_RADIUS = 0.008  # metres round each point of what is carried
_CELL = 0.01  # metres, in the map of heights, unless that would make it huge
_MOST_CELLS = 400  # on a side


class Clearance:
    """`obstacles` are in the base's frame, and `held` points in the tool's.

    Gaps of `enough` metres or more are not told apart, which saves most of the work.
    """

    def __init__(
        self, arm: Arm, table: float, obstacles: Floats, held: Floats, enough: float
    ) -> None:
        self._arm, self._table, self._held, self._enough = arm, table, held, enough
        radii = arm.bones(arm.chain.frames(np.zeros(len(arm.chain.names))), 0.0)[:, 6]
        counts = np.ceil(arm.longest / (_SPACING * radii)).astype(np.intp) + 1
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self._shares = np.concatenate([np.linspace(0, 1, count) for count in counts])[:, None]
        covering = radii[self._owners] * np.hypot(1, _SPACING / 2)
        self._radii = np.concatenate([covering, np.full(len(held), _HELD_RADIUS)])
        self._obstacles = KDTree(obstacles, balanced_tree=False)
        self._groups = [
            (radius, np.flatnonzero(self._radii == radius), _Skyline(obstacles, radius + enough))
            for radius in (np.unique(self._radii) if len(obstacles) else ())
        ]

    def __call__(self, positions: Floats, opening: float) -> Floats:
        """Metres for each row of positions. It is negative in a collision."""
        frames = self._arm.chain.frames(positions)
        bones, tools = self._arm.bones(frames, opening), frames[:, -1]
        held = self._held @ tools[:, :3, :3].swapaxes(1, 2) + tools[:, None, :3, 3]
        free = bones[:, ~self._arm.is_mounted]
        lowest = np.minimum(
            (np.minimum(free[..., 2], free[..., 5]) - free[..., 6]).min(axis=1, initial=np.inf),
            held[..., 2].min(axis=1, initial=np.inf),
        )
        gaps = np.minimum(np.minimum(lowest - self._table, self._arm.own_gap(bones)), self._enough)
        starts, ends = bones[:, self._owners, :3], bones[:, self._owners, 3:6]
        centres = np.hstack([starts + self._shares * (ends - starts), held])
        for radius, members, skyline in self._groups:
            spheres = centres[:, members]
            near = np.nonzero(skyline.is_under(spheres))
            if len(near[0]):
                bound = radius + self._enough
                nearest = self._obstacles.query(spheres[near], distance_upper_bound=bound)[0]
                np.minimum.at(gaps, near[0], nearest - radius)
        return np.asarray(gaps)


class _Skyline:
    """Heights above which nothing is within `reach` of any of the points."""

    def __init__(self, points: Floats, reach: float) -> None:
        self._cell = max(_CELL, reach / 8, np.ptp(points[:, :2], axis=0).max() / _MOST_CELLS)
        cells = ceil(reach / self._cell)
        self._corner = points[:, :2].min(axis=0) - (cells + 1.5) * self._cell
        indices = ((points[:, :2] - self._corner) / self._cell).astype(np.intp)
        tops = np.full(indices.max(axis=0) + cells + 2, -np.inf)
        np.maximum.at(tops, tuple(indices.T), points[:, 2])
        self._heights = ndimage.maximum_filter(tops, 2 * cells + 1) + reach

    def is_under(self, places: Floats) -> NDArray[np.bool_]:
        cells = ((places[..., :2] - self._corner) / self._cell).astype(np.intp)
        flat = np.ravel_multi_index((cells[..., 0], cells[..., 1]), self._heights.shape, "clip")
        return np.asarray(places[..., 2] < self._heights.take(flat))
