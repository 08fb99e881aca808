"""An occupancy grid of keyframes whose poses may still change."""

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import wrap_angle
from flow_components.mapping.limits import MapLimitError
from flow_components.mapping.occupancy import LogOddsMap
from flow_components.mapping.slam.submap import LEVER, as_pose
from flow_components.messages import OccupancyGrid, Scan

# Keyframes are few, so one must be enough to make floor free by ROS's threshold of 0.196.
_HIT, _MISS = 0.993, 0.19


class KeyframeMap:
    def __init__(self, resolution: float, max_range: float, no_return_range: float) -> None:
        self.scans: list[Scan] = []
        self.faults: list[str] = []
        """Why each scan that is not on the map was left out."""
        self._resolution = resolution
        self._ranges = max_range, no_return_range
        self.clear()

    def clear(self) -> None:
        """Have the next `draw` begin again."""
        farthest, cleared = self._ranges
        self._map = LogOddsMap(
            self._resolution, hit=_HIT, miss=_MISS, max_range=farthest, no_return_range=cleared
        )
        self._drawn_from: Floats = np.zeros((0, 3))
        self.faults = []

    def displacement(self, poses: Floats) -> float:
        """The most metres by which walls would move, if they were drawn again from `poses`."""
        dx, dy, turn = (poses[: len(self._drawn_from)] - self._drawn_from).T
        return float(np.max(np.hypot(dx, dy) + LEVER * np.abs(wrap_angle(turn)), initial=0.0))

    def draw(self, poses: Floats, stamp: float) -> OccupancyGrid:
        """Add the scans that are not drawn yet. There is a row of `poses` for each of `scans`."""
        first = len(self._drawn_from)
        for scan, pose in zip(self.scans[first:], poses[first:], strict=True):
            try:
                self._map.add_scan(as_pose(pose), scan)
            except MapLimitError as error:
                self.faults.append(str(error))
        self._drawn_from = np.concatenate([self._drawn_from, poses[first:]])
        return self._map.grid(stamp)
