"""A Bayes filter on lidar scans, whether its belief is held as particles or as cells of a grid."""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.localization.estimate import Estimate
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.likelihood_field import LikelihoodField, end_points
from flow_components.localization.motion_model import MotionNoise
from flow_components.localization.particle_filter import WeightedPoses, given_sigma
from flow_components.localization.pose_search import FEWEST_POINTS, PoseSearch
from flow_components.localization.recovery import Recovery
from flow_components.messages import OccupancyGrid, Scan

B = TypeVar("B", bound=WeightedPoses)

FOUND_SIGMA = np.array([0.05, 0.05, 0.02])

# Neighbouring beams share the map's errors, so a scan counts as fewer beams than it has.
_MOST_INDEPENDENT_POINTS = 22
_POINTS_PER_INDEPENDENT_POINT = 3

# Weighing the same view again would only make the filter sure of its noise. It waits for this much
# motion, or for the scan's fit to fall by this much, which shows motion that odometry missed.
_UPDATE_METRES = _UPDATE_RADIANS = _UPDATE_FIT = 0.05
_SETTLING_UPDATES = 3


class ScanFilter(ABC, Generic[B]):
    """Follows a robot on a map. Until `place` says where it is, it may be anywhere."""

    _filter: B

    def __init__(self, grid: OccupancyGrid, settings: FilterSettings) -> None:
        self._settings = settings
        self._noise = MotionNoise(settings.position_noise, settings.heading_noise)
        self._odometry: Pose2 | None = None  # when the belief last moved
        self._settling = 0  # updates still due, whether or not the robot moves
        self._best_fit = 0.0  # since the belief last moved
        self._unblocked = 1.0  # the share of the last scan that reached the walls
        self.set_map(grid)
        self._start(self._scattered())
        self._anywhere = True

    @abstractmethod
    def _scattered(self) -> B:
        """A belief that is spread over the whole map."""

    @abstractmethod
    def _around(self, centres: Floats, sigma: Floats) -> B:
        """A belief that is about these poses."""

    @abstractmethod
    def _from_scan(self, points: Floats, mount: Pose2) -> B | None:
        """A belief that is wherever a first scan fits."""

    @abstractmethod
    def _predict(self, step: Pose2) -> Floats | float:
        """Move the belief, and give the log weight of each hypothesis's move."""

    def _estimate(self, points: Floats) -> tuple[Pose2, Floats]:
        return self._filter.estimate()

    def set_map(self, grid: OccupancyGrid) -> None:
        """Change to a map in the same frame. The belief stays."""
        self._field = LikelihoodField(grid, self._settings.hit_sigma, self._settings.outlier)
        self._search = PoseSearch(self._field)
        self._recovery = Recovery(self._field, self._search)
        # However many beams agree, a grid does not say where in a cell its wall is.
        self._map_variance = np.diag([1.0, 1.0, 0.1]) * grid.resolution**2 / 4

    def place(
        self, pose: Pose2, covariance: Floats | None = None, odometry: Pose2 | None = None
    ) -> None:
        """Start again from about `pose`, as of `odometry` or else of the next scan."""
        self._field.refuse_outside(pose)
        self._start(self._around(np.array([pose], float), given_sigma(covariance)))
        self._odometry = odometry

    def is_free(self, pose: Pose2) -> bool:
        """Whether the map has open floor there."""
        return self._field.is_free(pose)

    def hypotheses(self) -> tuple[Floats, Floats]:
        """Rows of x, y and heading, and the probability of each."""
        return self._filter.particles[:, :3], self._filter.weights

    def update(self, scan: Scan, odometry: Pose2 | None) -> Estimate:
        """The base's pose at this scan, given the pose that odometry reported at it, if any."""
        points = end_points(scan, self._settings.beams)
        if self._anywhere and len(points) >= FEWEST_POINTS:
            if (belief := self._from_scan(points, scan.mount)) is not None:
                self._start(belief)
            self._odometry = odometry
        step = self._odometry.between(odometry) if self._odometry and odometry else Pose2()
        self._odometry = self._odometry or odometry

        pose = self._pose.compose(step)
        moved = self._has_moved(step, pose, points)
        if moved:
            self._odometry = odometry
            pose = self._weigh(points, self._predict(step))
        jump = 0.0
        if len(points) and (moved or self._recovery.doubted):
            found = self._check(pose, odometry or Pose2(), points, scan.mount)
            if found is not None:
                self._start(self._around(found, FOUND_SIGMA))
                self._odometry = odometry
                lost, pose = pose, self._weigh(points, 0.0)
                jump = math.dist(lost[:2], pose[:2])
        covariance = self._recovery.widen(pose, self._covariance) + self._map_variance
        return Estimate(pose, covariance, jump)

    def _has_moved(self, step: Pose2, pose: Pose2, points: Floats) -> bool:
        if math.hypot(step.x, step.y) >= _UPDATE_METRES or abs(step.heading) >= _UPDATE_RADIANS:
            return True
        if not len(points):
            return False
        if self._settling:
            self._settling -= 1
            return True
        fit = self._field.fit(pose, points)
        self._best_fit = max(self._best_fit, fit)
        if fit < self._best_fit - _UPDATE_FIT:
            self._settling = 1
        return bool(self._settling)

    def _weigh(self, points: Floats, log_weights: Floats | float) -> Pose2:
        power = 1 / max(len(points) / _MOST_INDEPENDENT_POINTS, _POINTS_PER_INDEPENDENT_POINT)
        # In a crowd, some of the people lie along a wall from some wrong pose. So the less of
        # the scan reaches the walls, the less it is trusted.
        trust = max(self._unblocked, 0.3)
        log_likelihood = self._field.log_likelihood(self._filter.particles, points)
        self._filter.weigh(log_weights + trust**2 * power * log_likelihood)
        self._pose, self._covariance = self._estimate(points)
        self._best_fit = self._field.fit(self._pose, points)
        return self._pose

    def _check(self, pose: Pose2, odometry: Pose2, points: Floats, mount: Pose2) -> Floats | None:
        """Trace the beams from `pose`. Gives the poses to start again from, if it is wrong."""
        (confirm,), (contradict,) = self._field.trace(np.array([pose]), points, mount)
        self._unblocked = confirm + contradict
        if not self._settings.recover:
            return None
        return self._recovery.challenge(pose, (confirm, contradict), odometry, points, mount)

    def _start(self, belief: B) -> None:
        self._filter = belief
        self._pose, self._covariance = self._filter.estimate()
        self._recovery.forget()
        self._anywhere = False
        self._settling = _SETTLING_UPDATES
        self._best_fit, self._unblocked = 0.0, 1.0


def tiny_room() -> tuple[OccupancyGrid, Scan]:
    """A map and a scan in it, on which to compile kernels before the robot moves."""
    cells = np.pad(np.zeros((20, 20), np.int8), 1, constant_values=100)
    scan = Scan(stamp=0.0, ranges=np.ones(30, np.float32), angle_min=0.0, angle_step=0.2)
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.1), scan
