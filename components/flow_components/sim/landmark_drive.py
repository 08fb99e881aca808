"""A simulated landmark log: a figure of eight among posts, with sensors of known noise."""

from math import atan2, cos, hypot, pi, sin, sqrt, tau

import numpy as np

from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.formats.landmark_log import LandmarkLog
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import Odometry, PoseEstimate, RangeBearings

_NOISE = SensorNoise(
    stamp=0.0,
    position_noise=0.03,
    heading_noise=0.03,
    range_noise=0.03,
    range_noise_per_metre=0.01,
    bearing_noise=0.02,
)
_PERIOD = 0.1  # seconds between odometry messages
_STEPS_A_LAP = 800
_STEPS_A_SIGHTING = 2
_HALF_WIDTH, _HALF_HEIGHT = 8.0, 4.0  # metres, of the figure
_POST_SPACING = 3.0  # metres
_RANGE_MIN, _RANGE_MAX, _HALF_VIEW = 0.5, 5.0, pi / 2
_DROPOUTS = 0.1


def simulate_drive(
    rng: np.random.Generator, laps: float = 2.0, outliers: float = 0.01
) -> LandmarkLog:
    """`outliers` is the share of sightings that come from anywhere in view."""
    columns, rows = np.meshgrid(np.arange(-3, 4), np.arange(-2, 3))
    posts = np.column_stack([columns.ravel(), rows.ravel()]) + rng.uniform(-0.3, 0.3, (35, 2))
    posts *= _POST_SPACING
    truth = [PoseEstimate(stamp=0.0, pose=_on_the_eight(0))]
    odometry, sightings = [Odometry(stamp=0.0, pose=Pose2())], []
    for count in range(1, round(laps * _STEPS_A_LAP) + 1):
        stamp, pose = count * _PERIOD, _on_the_eight(count)
        step = truth[-1].pose.between(pose).log()
        metres = hypot(step[0], step[1])
        shift = _NOISE.position_noise * sqrt(metres)
        swing = _NOISE.heading_noise * sqrt(metres + abs(step[2]))
        forward, left, turn = rng.normal(step, (shift, shift, swing)).tolist()
        reckoned = odometry[-1].pose.compose(Pose2.exp((forward, left, turn)))
        truth.append(PoseEstimate(stamp=stamp, pose=pose))
        odometry.append(Odometry(stamp=stamp, pose=reckoned))
        if count % _STEPS_A_SIGHTING == 0:
            sightings.append(_sight(stamp, pose.inverse().apply(posts).tolist(), outliers, rng))
    start = PoseEstimate(stamp=0.0, pose=truth[0].pose, covariance=np.zeros((3, 3)))
    landmarks = LandmarkMap(stamp=0.0, ids=tuple(range(len(posts))), positions=posts)
    return LandmarkLog(odometry, sightings, _NOISE, start, landmarks, truth)


def _on_the_eight(count: int) -> Pose2:
    phase = tau * count / _STEPS_A_LAP
    heading = atan2(2 * _HALF_HEIGHT * cos(2 * phase), _HALF_WIDTH * cos(phase))
    return Pose2(_HALF_WIDTH * sin(phase), _HALF_HEIGHT * sin(2 * phase), heading)


def _sight(
    stamp: float, posts: list[list[float]], outliers: float, rng: np.random.Generator
) -> RangeBearings:
    ranges, bearings, ids = [], [], []
    for name, (x, y) in enumerate(posts):
        metres, bearing = hypot(x, y), atan2(y, x)
        is_in_view = _RANGE_MIN < metres < _RANGE_MAX and abs(bearing) <= _HALF_VIEW
        if not is_in_view or rng.random() < _DROPOUTS:
            continue
        if rng.random() < outliers:
            metres = rng.uniform(_RANGE_MIN, _RANGE_MAX)
            bearing = rng.uniform(-_HALF_VIEW, _HALF_VIEW)
        sigma = _NOISE.range_noise + _NOISE.range_noise_per_metre * metres
        ranges.append(rng.normal(metres, sigma))
        bearings.append(wrap_angle(rng.normal(bearing, _NOISE.bearing_noise)))
        ids.append(name)
    return RangeBearings(
        stamp=stamp, ranges=tuple(ranges), bearings=tuple(bearings), ids=tuple(ids)
    )
