"""A scan as a short vector that does not depend on the lidar's beams or mount."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.learning.messages import Vector
from flow_components.messages import Scan
from flow_components.reactive.behavior import Surroundings

SECTORS = 36
RADIUS = 0.15
SIGHT = 1.0


class SectorView:
    """Sector 0 is centred straight ahead of the base, and the rest follow counter-clockwise."""

    def __init__(self, sectors: int, sight: float, radius: float) -> None:
        self._sectors, self._sight, self._surroundings = sectors, float(sight), Surroundings(radius)

    def nearness(self, scan: Scan) -> NDArray[np.float32] | None:
        """One over the metres to the nearest thing in each sector. None for an unusable scan."""
        if (points := self._surroundings.see(scan, self._sight)) is None:
            return None
        sectors = np.rint(np.angle(points) * self._sectors / math.tau).astype(int) % self._sectors
        nearest = np.full(self._sectors, self._sight)
        np.minimum.at(nearest, sectors, np.abs(points))
        return np.asarray(1 / nearest, np.float32)


class ScanSectors(flow.Component):
    """Turn each scan into a vector for a network, just as `flow train` does."""

    sectors: Annotated[int, flow.Bounds(ge=1, le=3600)] = SECTORS
    """How many equal sectors go round the base, counter-clockwise from straight ahead."""
    sight: Annotated[float, flow.Bounds(ge=0.1, le=100)] = SIGHT
    """How far it looks (m). Seeing more than it needs, a network learns one place by heart."""
    radius: Annotated[float, flow.Bounds(ge=0.02, le=4)] = RADIUS
    """The robot's radius (m). Echoes from well within it are ignored."""

    scan = flow.Input(Scan, keep="latest")
    """The lidar. An unusable scan gives no vector."""
    vector = flow.Output(Vector)
    """One over the distance to the nearest thing in each sector, or else over `sight` (1/m)."""

    def start(self) -> None:
        self._view = SectorView(self.sectors, self.sight, self.radius)

    @flow.on(scan)
    def reduce(self, scan: Scan) -> None:
        if (values := self._view.nearness(scan)) is not None:
            self.vector.send(Vector(stamp=scan.stamp, values=values))
