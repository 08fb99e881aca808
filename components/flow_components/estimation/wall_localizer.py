"""The component that localizes a robot by the straight walls in its scans."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import flow
from flow_components.arrays import Floats
from flow_components.estimation.kalman import chi_square_gate
from flow_components.estimation.odometry_filter import OdometryFilter, Probability, Sigma
from flow_components.estimation.pose_belief import PoseBelief, start_pose
from flow_components.estimation.wall_localization import correct_by_walls
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Scan
from flow_components.perception import Lines, extract_lines

if TYPE_CHECKING:
    from flow_components.estimation.wall_map import Walls

_REST = 1.0  # seconds between corrections while the base stands, in case it is pushed
_SCANS_TO_JUDGE = 30
_LOST, _FOUND = 0.25, 0.5  # the share of the lines' length that lies on walls


class WallLocalizer(OdometryFilter):
    """Track the pose on a map by the straight walls in each scan, with a Kalman filter."""

    initial_pose: Pose2 | None = None
    """About where the base starts: x, y (m), heading (rad). Null waits for `set_pose`."""
    position_noise: Sigma = 0.1
    """The standard deviation of odometry's position after a metre (m)."""
    heading_noise: Sigma = 0.1
    """The standard deviation of odometry's heading after a metre or a radian (rad)."""
    wall_noise: Sigma = 0.08
    """How far a wall typically is from where the map has it (m). At least a cell is assumed."""
    min_travel: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.15
    """Metres plus radians between corrections, since scans from one spot repeat the map's error."""
    gate: Probability = 0.999
    """The share of sound lines that pass the Mahalanobis gate."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map, in which it finds the walls. A later one, in the same frame, replaces it."""
    scan = flow.Input(Scan, optional=True)
    """Scans, whose lines it extracts as a `LineExtractor` does by default."""
    lines = flow.Input(Lines, optional=True)
    """In place of `scan`: the lines from a `LineExtractor` with settings of your own."""

    @flow.on_check
    def check_wires(self) -> None:
        if not (self.scan.wired or self.lines.wired):
            raise flow.InputError("it has nothing to see walls with\n  wire `scan` or `lines`")
        if self.initial_pose is None and not self.set_pose.wired:
            raise flow.InputError(
                "a Kalman filter cannot search the map for the start\n"
                "  give the start pose, wire `set_pose`, or use ParticleLocalizer"
            )

    def start(self) -> None:
        # Here, because scipy is slow to import and `flow check` does not need it.
        from flow_components.estimation.wall_map import find_walls

        super().start()
        self._find_walls = find_walls
        self._walls: Walls | None = None
        self._estimate: PoseBelief | None = None
        self._corrected = -math.inf
        self._fit, self._is_lost = 1.0, False
        if self.initial_pose is not None:
            self._place(start_pose(self.initial_pose))

    @flow.on(map)
    def load_map(self, grid: OccupancyGrid) -> None:
        self._walls = self._find_walls(grid)
        if not len(self._walls.centres):
            self.log.warning("the map has no straight wall, so the pose rests on odometry alone")

    @flow.on(scan)
    def take_scan(self, scan: Scan) -> None:
        self._observe(scan.stamp, lambda: extract_lines(scan))

    @flow.on(lines)
    def take_lines(self, lines: Lines) -> None:
        self._observe(lines.stamp, lambda: lines)

    def _observe(self, stamp: float, find_lines: Callable[[], Lines]) -> None:
        if self._estimate is None or (base := self._base_at(stamp)) is None:
            return
        x, y, turn = self._driven.pose
        has_moved = math.hypot(x, y) + abs(turn) >= self.min_travel
        if self._walls is not None and (has_moved or abs(stamp - self._corrected) >= _REST):
            self._catch_up()
            self._corrected = stamp
            if len((lines := find_lines()).ends):
                noise = max(self.wall_noise, self._walls.resolution)
                gate = chi_square_gate(self.gate, 2)
                self._estimate, fit = correct_by_walls(
                    self._estimate, self._walls, lines, base, noise, gate
                )
                self._judge(fit)
        self._send_pose(stamp, base)

    def _judge(self, fit: float) -> None:
        self._fit += (fit - self._fit) / _SCANS_TO_JUDGE
        if self._fit < _LOST and not self._is_lost:
            self.log.warning(
                "few of the lines in sight lie on the map's walls, so the pose may be wrong\n"
                "  send `set_pose`, or use ParticleLocalizer, which finds itself again"
            )
        self._is_lost = self._fit < (_FOUND if self._is_lost else _LOST)

    def _belief(self) -> PoseBelief | None:
        return self._estimate

    def _place(self, belief: PoseBelief) -> None:
        self._estimate, self._corrected = belief, -math.inf

    def _move(self, step: Pose2, noise: Floats) -> None:
        if self._estimate is not None:
            self._estimate = self._estimate.moved(step, noise)

    def _odometry_noise(self) -> tuple[float, float]:
        return self.position_noise, self.heading_noise
