"""Localize on a place map: a filter says at which place, and the signatures there just where."""

import math

import numpy as np
from scipy import ndimage

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose2, wrap_angle
from flow_components.geometry.covariance import turned
from flow_components.localization.beam_model import BeamModel
from flow_components.localization.estimate import Estimate
from flow_components.localization.likelihood_field import LikelihoodField
from flow_components.localization.motion_model import MotionNoise
from flow_components.localization.particle_filter import given_sigma
from flow_components.mapping.slam.correlative import match_correlative
from flow_components.mapping.slam.icp import match_icp
from flow_components.mapping.slam.submap import build_submap, moved, scan_cloud, thinned
from flow_components.messages import OccupancyGrid, Scan
from flow_components.planning.cost_map import CostMap
from flow_components.topology.messages import Link, PlaceMap
from flow_components.topology.place_filter import PlaceFilter
from flow_components.topology.recognition import FEWEST_POINTS, Match, Recognizer, View
from flow_components.topology.regions import choose_centres, divide
from flow_components.topology.signatures import DIRECTIONS, REACH, STEP, Panorama

_SPACING, _LEAST_ROOM = 1.0, 0.15  # metres, for the places that are laid over a grid
_UPDATE_METRES, _UPDATE_RADIANS = 0.15, 0.3
_CARRIED = 1e-4  # the chance, at each update, of a kidnapping
_USUAL_DIFFERENCE = 0.03  # between the outlines of a place and of a spot near it
_ODD_VIEW = 0.02  # the likelihood of an outline that is nothing like its place's
_NEAR = 1.5  # metres, within which a place's signature can correct the pose
_LEAST_SCORE = 0.3  # of a match that does so, or that gives the first pose
_SLIP = 1.0  # metres; a rival so near needs no proof
_SURE_SCORE = 0.7  # from which no other place is tried, unless the filter disagrees
# What a rival needs to take over: its score, and its lead over that of the pose, added up.
_RIVAL_SCORE, _PROOF = 0.5, 0.8
_LEAST_LEAD, _SLIP_LEAD = 0.05, 0.15  # that adds to the proof, and that shows a slip
_LEAST_VARIANCE = np.diag([0.03, 0.03, 0.01]) ** 2  # for the errors of the map


def places_on(grid: OccupancyGrid) -> PlaceMap:
    """Places laid over the open floor of a grid, each with the signature that the grid predicts."""
    cost_map = CostMap(grid, _LEAST_ROOM)
    centres = choose_centres(cost_map.search, _SPACING / cost_map.resolution)
    if not len(centres):
        raise flow.InputError(
            "the map has no open floor to lay places on\n"
            "  check `resolution`, `negate` and `free_thresh` in its YAML file"
        )
    poses = np.column_stack(
        [cost_map.to_map(centres.astype(np.float64) + 0.5), np.zeros(len(centres))]
    )
    angles, beams = STEP * np.arange(DIRECTIONS), np.zeros((DIRECTIONS, 7))
    beams[:, 2], beams[:, 5] = angles, REACH
    field = LikelihoodField(grid, 0.05, 0.03)
    ranges = BeamModel(field, 0.05).expected(poses, beams)
    # Where a ray ends in unmapped space, and not at a wall, the map does not say what is there.
    ends = poses[:, None, :2] + ranges[..., None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    columns, rows = (field.origin.inverse().apply(ends) / field.resolution).astype(int).T
    is_wall = ndimage.binary_dilation(field.occupied, iterations=2)[rows, columns].T
    links = tuple(
        Link(first, second, Pose2(*(poses[second] - poses[first]).tolist()))
        for first, second in divide(cost_map.search, centres).borders.tolist()
    )
    signatures = np.where(ranges < REACH, np.where(is_wall, ranges, np.nan), np.inf)
    return PlaceMap(
        stamp=grid.stamp, poses=poses, signatures=signatures.astype(np.float32), links=links
    )


def _error_of(claimed: Floats) -> Floats:
    """A covariance to believe: along a corridor, the walls' bumps only seem to pin a match."""
    shape = claimed[:2, :2] / np.linalg.eigvalsh(claimed[:2, :2])[0]
    covariance = _LEAST_VARIANCE.copy()
    covariance[:2, :2] = _LEAST_VARIANCE[0, 0] * shape @ shape
    covariance[2, 2] += claimed[2, 2]
    return covariance


class PlaceLocalization:
    """Follows a robot among places. Until `place` says where it is, it may be anywhere."""

    def __init__(self, places: PlaceMap, noise: MotionNoise) -> None:
        self._noise, self._panorama = noise, Panorama()
        self._pose: Pose2 | None = None
        self._covariance = np.zeros((3, 3))
        self._odometry: Pose2 | None = None  # at the last update
        self._is_due, self._evidence = True, 0.0
        self._use(places)

    def set_map(self, grid: OccupancyGrid) -> None:
        """Change to the places of a map in the same frame. The pose stays."""
        self._use(places_on(grid))

    def _use(self, places: PlaceMap) -> None:
        self._poses, count = places.poses, len(places.poses)
        self._recognizer = Recognizer()
        self._recognizer.add(*map(View, places.signatures))
        ways = [way for a, b, _ in places.links for way in ((a, b), (b, a))]
        lengths = [math.hypot(link.step.x, link.step.y) for link in places.links]
        self._link_length = max(float(np.median(lengths or [_SPACING])), _UPDATE_METRES)
        self._filter = PlaceFilter(np.full(count, 1 / count), ways)
        if self._pose is not None:
            self._gather_at(self._pose)

    def place(
        self, pose: Pose2, covariance: Floats | None = None, odometry: Pose2 | None = None
    ) -> None:
        """Start again from about `pose`, as of `odometry` or else of the next scan."""
        if not (math.isfinite(sum(pose)) and self._distances(pose).min() < REACH):
            raise flow.InputError(f"{list(pose)} is over {REACH:g} m from every place")
        self._pose, self._covariance = pose, np.diag(given_sigma(covariance) ** 2)
        self._odometry, self._is_due, self._evidence = odometry, True, 0.0
        self._panorama = Panorama()
        self._gather_at(pose)

    def is_free(self, pose: Pose2) -> bool:
        return bool(self._distances(pose).min() < _NEAR)

    def hypotheses(self) -> tuple[Floats, Floats]:
        return self._poses, self._filter.belief

    def update(self, scan: Scan, odometry: Pose2 | None) -> Estimate:
        """The base's pose at this scan, given the pose that odometry reported at it, if any."""
        step = self._odometry.between(odometry) if self._odometry and odometry else Pose2()
        self._odometry = self._odometry or odometry
        metres, radians = math.hypot(step.x, step.y), abs(step.heading)
        jump = 0.0
        if self._is_due or metres >= _UPDATE_METRES or radians >= _UPDATE_RADIANS:
            self._odometry = odometry
            self._predict(step, metres, radians)
            self._track(scan)
            view = View(self._panorama.signature(scan, self._pose or Pose2()))
            if not view.is_blank:
                self._is_due, jump = False, self._correct(view)
            if jump > _SLIP:
                self._panorama = Panorama()
            if self._pose is not None:
                self._panorama.add(scan, self._pose)
            step = Pose2()
        belief = self._filter.belief
        pose = (self._pose or Pose2(*self._poses[belief.argmax()].tolist())).compose(step)
        # The places that the filter believes in, and the pose is not near, are its rivals.
        offsets = self._poses[:, :2] - pose[:2]
        doubt = belief * (self._distances(pose) > 2 * _NEAR)
        covariance = self._covariance + _LEAST_VARIANCE
        covariance[:2, :2] += np.einsum("i,ij,ik->jk", doubt, offsets, offsets)
        covariance[2, 2] += math.pi**2 / 3 * (doubt.sum() if self._pose else 1)
        return Estimate(pose, covariance, jump)

    def _predict(self, step: Pose2, metres: float, radians: float) -> None:
        hops = metres / self._link_length
        parts = min(math.ceil(hops), 20) or 1
        for _ in range(parts):
            self._filter.predict(min(hops / parts, 1.0), _CARRIED)
        if self._pose is not None:
            self._pose = self._pose.compose(step)
            position, heading = self._noise
            growth = [position**2 * metres, position**2 * metres, heading**2 * (metres + radians)]
            self._covariance = self._covariance + np.diag(growth)

    def _correct(self, view: View) -> float:
        """Gives the metres by which the pose jumps."""
        table = self._recognizer.differences(view)
        excess = table.min(axis=1) - table.min()
        self._filter.correct(np.sqrt(np.exp(-excess / _USUAL_DIFFERENCE) + _ODD_VIEW))
        score = self._score(view)
        belief = self._filter.belief
        is_backed = self._pose and belief[self._distances(self._pose) < 2 * _NEAR].sum() > 0.5
        if is_backed and score >= _SURE_SCORE:
            self._evidence = 0.0
            return 0.0
        # The places are tried in the order of the belief, and each one's turns by their fit.
        ranking = table / _USUAL_DIFFERENCE - np.log(belief + 1e-12)[:, None]
        rivals = self._recognizer.matches(view, ranking, 4 if self._pose else 16)
        if not rivals or rivals[0].score < (_RIVAL_SCORE if self._pose else _LEAST_SCORE):
            return 0.0
        before, found = self._pose, self._on_map(rivals[0])
        lead = rivals[0].score - score
        self._evidence = max(self._evidence + lead - _LEAST_LEAD, 0.0)
        has_slipped = before and math.dist(before[:2], found[:2]) < _SLIP and lead > _SLIP_LEAD
        if before and not has_slipped and self._evidence < _PROOF:
            return 0.0
        self._adopt(rivals[0])
        self._evidence = 0.0
        return math.dist(before[:2], found[:2]) if before else 0.0

    def _track(self, scan: Scan) -> None:
        """Align the scan with the signatures of the nearest places, and update the pose by that."""
        cloud, near = scan_cloud(scan, REACH), self._near_places()
        if self._pose is None or not near or len(cloud) < FEWEST_POINTS:
            return
        walls = [moved(self._recognizer.views[place].cloud, self._poses[place]) for place in near]
        if sum(map(len, walls)) < FEWEST_POINTS:
            return
        submap = build_submap(walls)
        fit = match_icp(cloud, submap, self._pose)
        if fit.score < _SURE_SCORE:  # the odometry may have slipped beyond the reach of ICP
            rough = match_correlative(
                thinned(cloud, 0.15),
                submap.points,
                self._pose,
                metres=0.3,
                radians=0.6,
                least_score=0.4,
            )
            if rough is not None:
                other = match_icp(cloud, submap, rough.pose)
                fit = other if other.score > fit.score + 0.1 else fit
        if fit.score >= _LEAST_SCORE:
            self._blend(fit.pose, _error_of(fit.covariance))

    def _score(self, view: View) -> float:
        """How well the view agrees with a nearby place's, from the pose."""
        scores = [
            self._recognizer.score(view, place, Pose2(*self._poses[place]).between(self._pose))
            for place in self._near_places()
            if self._pose is not None
        ]
        return max([0.0, *scores])

    def _near_places(self) -> list[int]:
        if self._pose is None:
            return []
        distances = self._distances(self._pose)
        nearest = np.argsort(distances, kind="stable")[:3].tolist()
        return [place for place in nearest if distances[place] < _NEAR]

    def _adopt(self, match: Match) -> None:
        self._pose = self._on_map(match)
        self._covariance = turned(_error_of(match.covariance), self._pose.heading)

    def _blend(self, found: Pose2, error: Floats) -> None:
        """A Kalman update of the pose."""
        assert self._pose is not None
        prior = self._covariance
        gain = prior @ np.linalg.inv(prior + turned(error, found.heading))
        surprise = np.subtract(found, self._pose)
        surprise[2] = wrap_angle(surprise[2])
        x, y, heading = (gain @ surprise + self._pose).tolist()
        self._pose, posterior = Pose2(x, y, wrap_angle(heading)), prior - gain @ prior
        self._covariance = (posterior + posterior.T) / 2

    def _on_map(self, match: Match) -> Pose2:
        return Pose2(*self._poses[match.place].tolist()).compose(match.pose)

    def _gather_at(self, pose: Pose2) -> None:
        weights = np.exp(-np.square(self._distances(pose) / _SPACING))
        self._filter.belief = (weights + 1e-300) / (weights + 1e-300).sum()

    def _distances(self, pose: Pose2) -> Floats:
        return np.asarray(np.hypot(self._poses[:, 0] - pose.x, self._poses[:, 1] - pose.y))
