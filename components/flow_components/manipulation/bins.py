"""Tell a bin from other things on a table, and choose where in it to stand an object."""

from math import tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, KDTree

from flow_components.arrays import Floats

_RIM = 0.012  # metres below a bin's top
_SMALLEST_HOLLOW = 0.04  # metres from a bin's middle to its rim
_SECTORS = 12  # round the middle, each of which must hold some of the rim
_SPOT_SPACING = 0.01  # metres between the places that are considered


class Bin(NamedTuple):
    """An open container, in the table's frame."""

    rim: Floats
    sides: Floats
    """A row for each side of the rim's outline: its outward normal, and its offset."""

    @classmethod
    def of(cls, points: Floats) -> "Bin | None":
        """The cluster as a bin, if its highest points make a ring round an empty middle."""
        rim = points[points[:, 2] > np.quantile(points[:, 2], 0.98) - _RIM, :2]
        offsets = rim - (rim.min(axis=0) + rim.max(axis=0)) / 2
        sectors = np.unique(np.arctan2(offsets[:, 1], offsets[:, 0]) % tau // (tau / _SECTORS))
        if len(sectors) < _SECTORS or np.linalg.norm(offsets, axis=1).min() < _SMALLEST_HOLLOW:
            return None
        return cls(rim, ConvexHull(rim).equations)

    def surrounds(self, places: Floats) -> NDArray[np.bool_]:
        return np.asarray((places @ self.sides[:, :2].T + self.sides[:, 2] < 0).all(axis=-1))

    def spot(self, points: Floats, radius: float, room: float, is_last: bool) -> Floats:
        """Where to stand something of this radius among `points`, `room` from the rim if it can.

        It is the lowest place. The last object goes near the middle, and others leave that free.
        """
        low, high = self.rim.min(axis=0), self.rim.max(axis=0)
        grid = np.meshgrid(*(np.arange(low[axis], high[axis], _SPOT_SPACING) for axis in (0, 1)))
        places = np.stack(grid, axis=-1).reshape(-1, 2)
        places = places[self.surrounds(places)]
        to_rim = np.asarray(KDTree(self.rim).query(places)[0])
        places = places[to_rim >= min(max(room, radius), to_rim.max())]
        beneath = KDTree(points[:, :2]).query_ball_point(places, radius)
        heights = np.array([points[near, 2].max(initial=0) for near in beneath])
        outward = np.linalg.norm(places - (low + high) / 2, axis=1)
        best = np.lexsort([outward if is_last else -outward, np.round(heights, 2)])[0]
        return np.append(places[best], heights[best])
