"""The component that draws a map from known poses."""

import math
from typing import Annotated, Protocol

import flow
from flow_components.geometry import Pose2
from flow_components.localization.pose_pairing import PosePairing
from flow_components.mapping.limits import CELLS_A_PERIOD, MapLimitError
from flow_components.messages import OccupancyGrid, Odometry, PoseEstimate, Range, Scan

_LONGEST_STEP = 50.0  # metres between readings; a longer one is believed once the next agrees


class Canvas(Protocol):
    """What readings are drawn on."""

    def add_scan(self, base: Pose2, scan: Scan) -> None: ...
    def add_range(self, base: Pose2, reading: Range) -> None: ...
    def grid(self, stamp: float) -> OccupancyGrid: ...


class OccupancyMapper(flow.Component):
    """Draw scans and sonar readings on a grid that grows, each from the pose at its stamp."""

    resolution: Annotated[float, flow.Bounds(ge=0.001, le=100)] = 0.05
    """Metres: a cell's side."""
    hit: Annotated[float, flow.Bounds(gt=0.5, lt=1)] = 0.95
    """The chance of an obstacle in a cell where one reading ends."""
    miss: Annotated[float, flow.Bounds(gt=0, lt=0.5)] = 0.3
    """The chance of an obstacle in a cell that one reading passes through."""
    max_range: Annotated[float, flow.Bounds(gt=0, le=1000)] = 30.0
    """Metres from the sensor, beyond which nothing is drawn."""
    no_return_range: Annotated[float, flow.Bounds(ge=0)] = 0.0
    """Metres that a beam with no return clears. Glass and black things give none either."""
    period: Annotated[float, flow.Bounds(gt=0)] = 5.0
    """Seconds between maps. A big map waits one period for each million cells."""

    scan = flow.Input(Scan, keep="all", optional=True)
    """Scans, from any number of lidars."""
    range = flow.Input(Range, keep="all", optional=True)
    """Readings, from any number of sonars and infrared sensors."""
    pose = flow.Input(PoseEstimate, keep="all", optional=True)
    """The base's poses from a localizer. Wire this or `odometry`."""
    odometry = flow.Input(Odometry, keep="all", optional=True)
    """The base's poses by dead reckoning. Wire this or `pose`."""
    map = flow.Output(OccupancyGrid, latch=True, digest=True)
    """The map: now and then while it changes, and at the end."""

    def start(self) -> None:
        self._pairing = PosePairing[Scan | Range]()
        self._last_offered: Pose2 | None = None
        self._skipped = self._cells_owed = 0
        self._changed = False
        self._begin_map()

    @flow.on(scan)
    def take_scan(self, scan: Scan) -> None:
        self._draw(self._pairing.add_reading(scan))

    @flow.on(range)
    def take_range(self, reading: Range) -> None:
        self._draw(self._pairing.add_reading(reading))

    @flow.on(pose)
    def take_pose(self, estimate: PoseEstimate) -> None:
        self._follow(estimate)

    @flow.on(odometry)
    def take_odometry(self, odometry: Odometry) -> None:
        self._follow(odometry)

    @flow.every("period")
    def publish(self) -> None:
        self._cells_owed -= CELLS_A_PERIOD
        if self._cells_owed <= 0:
            self._send_map()

    def stop(self) -> None:
        self._draw(self._pairing.flush())
        self._send_map()
        if self._pairing.unplaced:
            self.log.warning(
                f"{self._pairing.unplaced} readings are not on the map, since no pose came near "
                "their stamps on `pose` or `odometry`"
            )
        if self._skipped > 1:
            self.log.warning(f"{self._skipped} readings were out of the map's reach in all")

    def _send_map(self) -> None:
        if self._changed and (grid := self._map.grid(self.now)).cells.size:
            self.map.send(grid)
            self._cells_owed = grid.cells.size
        self._changed = False

    def _new_map(self) -> Canvas:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping import occupancy

        occupancy.compile_kernels()
        return occupancy.LogOddsMap(
            self.resolution,
            hit=self.hit,
            miss=self.miss,
            max_range=self.max_range,
            no_return_range=self.no_return_range,
        )

    def _begin_map(self) -> None:
        self._map = self._new_map()
        self._last_drawn: Pose2 | None = None
        self._drawn = 0

    def _follow(self, message: PoseEstimate | Odometry) -> None:
        if self.pose.latest is not None and self.odometry.latest is not None:
            self.fail("pose and odometry are in different frames: wire only one of them")
        else:
            self._draw(self._pairing.add_pose(message.stamp, message.pose))

    def _draw(self, pairs: list[tuple[Scan | Range, Pose2]]) -> None:
        for reading, base in pairs:
            previous, self._last_offered = self._last_offered, base
            if not _is_near(base, self._last_drawn):
                if not _is_near(base, previous):
                    self._skip(reading, f"the pose leapt to ({base.x:.6g}, {base.y:.6g})")
                    continue
                if self._drawn == 1:  # so it was the first pose that was wild
                    self._begin_map()
            try:
                if isinstance(reading, Scan):
                    self._map.add_scan(base, reading)
                else:
                    self._map.add_range(base, reading)
            except MapLimitError as error:
                self._skip(reading, f"{error}; a coarser resolution reaches farther")
            else:
                self._last_drawn, self._changed = base, True
                self._drawn += 1

    def _skip(self, reading: Scan | Range, cause: str) -> None:
        self._skipped += 1
        if self._skipped == 1:
            self.log.warning(f"the reading at {reading.stamp:.6f} is not drawn: {cause}")


def _is_near(pose: Pose2, other: Pose2 | None) -> bool:
    return other is None or math.dist(pose[:2], other[:2]) <= _LONGEST_STEP
