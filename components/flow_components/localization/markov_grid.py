"""Markov localization on a grid, with a lidar. It draws no random number."""

import math

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2, wrap_angle
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.grid_belief import Cells, GridBelief, likeliest
from flow_components.localization.likelihood_field import end_points
from flow_components.localization.motion_model import step_sigmas
from flow_components.localization.pose_search import PoseSearch
from flow_components.localization.scan_filter import ScanFilter, tiny_room
from flow_components.messages import OccupancyGrid

_NATS_THROUGH_WALLS = 30  # against a pose from which every beam would cross a wall
_SIGMAS = 3  # how far round a given pose the belief reaches
_MOST_STEPS = 25  # along one axis of it, either way


class MarkovLocalization(ScanFilter[GridBelief]):
    """The belief is a grid of `cell` by `cell` metres by a turn over `headings`.

    `settings.max_particles` is the most cells that are kept.
    """

    def __init__(
        self,
        grid: OccupancyGrid,
        settings: FilterSettings,
        *,
        cell: float = 0.1,
        headings: int = 90,
    ) -> None:
        self._metres, self._headings = cell, headings
        self._sizes = np.array([cell, cell, math.tau / headings])
        # A scan must fit from a cell's centre, wherever in the cell it was taken.
        super().__init__(grid, settings._replace(hit_sigma=math.hypot(settings.hit_sigma, cell)))

    def _predict(self, step: Pose2) -> float:
        noise = float(self._noise.position), float(self._noise.heading)
        sigmas = step_sigmas(math.hypot(step.x, step.y), float(abs(step.heading)), noise)
        self._filter.move(step, *sigmas)
        return 0.0

    def _estimate(self, points: Floats) -> tuple[Pose2, Floats]:
        pose, covariance = self._filter.estimate()
        if len(points):
            # The grid says which cell. Where in it is left to the scan.
            x, y, turn = self._field.align(np.array([pose]), points, self._metres / 4)[0].tolist()
            pose = Pose2(x, y, wrap_angle(turn))
        return pose, covariance + np.diag(self._sizes**2 / 12)

    def _from_scan(self, points: Floats, mount: Pose2) -> GridBelief:
        """Every free cell is tried at every heading, and those that fit best go on as equals."""
        floor, most = self._floor(), self._settings.max_particles
        poses = floor * self._sizes
        cells, scores = np.empty((0, 3), np.int64), np.empty(0)
        for layer in range(self._headings):
            floor[:, 2], poses[:, 2] = layer, layer * self._sizes[2]
            fits = self._field.log_likelihood(poses, points)
            best = likeliest(fits, most)
            cells, scores = np.vstack([cells, floor[best]]), np.append(scores, fits[best])
            best = likeliest(scores, most)
            cells, scores = cells[best], scores[best]
        # End points alone cannot tell a pose that would have to see through walls.
        _, contradicted = self._field.trace(cells * self._sizes, points, mount)
        return self._belief(cells, np.exp(-_NATS_THROUGH_WALLS * contradicted))

    def _around(self, centres: Floats, sigma: Floats) -> GridBelief:
        spread = np.maximum(sigma / self._sizes, 0.5)
        reach = np.ceil(_SIGMAS * spread).astype(np.int64)
        axes = [np.arange(-cells, cells + 1, math.ceil(cells / _MOST_STEPS)) for cells in reach]
        block = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
        means = (centres / self._sizes)[:, None]
        cells = np.rint(means).astype(np.int64) + block
        weights = np.exp(-0.5 * np.square((cells - means) / spread).sum(axis=2))
        return self._belief(cells.reshape(-1, 3), weights.ravel())

    def _scattered(self) -> GridBelief:
        """Only stands in until the first scan, so some evenly spaced cells will do."""
        floor = self._floor()
        cells = floor[:: math.ceil(len(floor) / self._settings.max_particles)]
        cells[:, 2] = np.arange(len(cells))
        return self._belief(cells, np.ones(len(cells)))

    def _floor(self) -> Cells:
        """The cells over free space, with heading 0."""
        rows, columns = np.nonzero(self._field.free)
        # Several points in each of the map's cells, if those are the larger.
        parts = math.ceil(self._field.resolution / self._metres)
        within = (np.indices((parts, parts)).reshape(2, -1, 1) + 0.5) / parts
        rows, columns = (rows + within[0]).ravel(), (columns + within[1]).ravel()
        places = self._field.on_map(rows, columns, np.zeros(len(rows)))
        x, y = np.rint(places[:, :2] / self._metres).T
        distinct = np.unique(x + 1j * y)
        return np.column_stack([distinct.real, distinct.imag, 0 * distinct.real]).astype(np.int64)

    def _belief(self, cells: Cells, weights: Floats) -> GridBelief:
        most = self._settings.max_particles
        return GridBelief(cells, weights, self._metres, self._headings, most)


def compile_kernels() -> None:
    room, scan = tiny_room()
    localization = MarkovLocalization(room, FilterSettings(max_particles=100))
    localization.update(scan, Pose2())
    PoseSearch(localization._field).anywhere(end_points(scan, 30))  # as recovery will
