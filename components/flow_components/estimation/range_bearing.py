"""The model of a sensor that gives the range and bearing of point landmarks."""

from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats, Indices
from flow_components.estimation.messages import SensorNoise
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import RangeBearings

_NEAREST = 1e-3  # metres; any closer, and a bearing means nothing
_FARTHEST = 1e6
_MOST_SIGHTINGS = 200  # of one moment, since the joint search takes the square of it in memory


class Sightings(NamedTuple):
    """The usable part of a `RangeBearings`, as arrays."""

    measured: Floats
    """A row of range and bearing for each."""
    noises: Floats
    """2 by 2 for each."""
    ids: Indices
    mount: Pose2

    @classmethod
    def of(cls, seen: RangeBearings, noise: SensorNoise) -> "Sightings":
        """Without those that are not finite or have no range. Of too many, the nearest."""
        measured = np.array([seen.ranges, seen.bearings], np.float64).T
        ranges = measured[:, 0]
        sound = np.isfinite(measured[:, 1]) & (ranges > _NEAREST) & (ranges < _FARTHEST)
        kept = np.flatnonzero(sound)
        kept = kept[np.argsort(ranges[kept], kind="stable")[:_MOST_SIGHTINGS]]
        noises = np.zeros((len(kept), 2, 2))
        noises[:, 0, 0] = (noise.range_noise + noise.range_noise_per_metre * ranges[kept]) ** 2
        noises[:, 1, 1] = noise.bearing_noise**2
        return cls(measured[kept], noises, np.array(seen.ids, np.intp)[kept], seen.mount)

    def less(self, expected: Floats) -> Floats:
        """The residual of each sighting against each expected one, shaped (n, m, 2)."""
        residuals = self.measured[:, None] - expected
        residuals[..., 1] = wrap_angle(residuals[..., 1])
        return residuals


def expect(pose: Pose2, mount: Pose2, landmarks: Floats) -> tuple[Floats, Floats]:
    """Each landmark's range and bearing, and their derivative by the pose and then the landmark.

    The shapes are (n, 2) and (n, 2, 5).
    """
    sensor = pose.compose(mount)
    dx, dy = landmarks[:, 0] - sensor.x, landmarks[:, 1] - sensor.y
    ranges = np.maximum(np.hypot(dx, dy), _NEAREST)
    jacobians = np.empty((len(landmarks), 2, 5))
    jacobians[:, 0, 3], jacobians[:, 0, 4] = dx / ranges, dy / ranges
    jacobians[:, 1, 3], jacobians[:, 1, 4] = -dy / ranges**2, dx / ranges**2
    jacobians[..., :2] = -jacobians[..., 3:]
    jacobians[..., 2] = jacobians[..., :2] @ (pose.y - sensor.y, sensor.x - pose.x) - (0, 1)
    return np.column_stack([ranges, np.arctan2(dy, dx) - sensor.heading]), jacobians


def locate(pose: Pose2, sightings: Sightings) -> tuple[Floats, Floats, Floats]:
    """Where each sighted landmark is, its derivative by the pose, and the sighting's covariance.

    The shapes are (n, 2), (n, 2, 3) and (n, 2, 2).
    """
    sensor = pose.compose(sightings.mount)
    ranges, directions = sightings.measured[:, 0], sightings.measured[:, 1] + sensor.heading
    c, s = np.cos(directions), np.sin(directions)
    places = np.column_stack([sensor.x + ranges * c, sensor.y + ranges * s])
    by_pose = np.zeros((len(places), 2, 3))
    by_pose[..., :2] = np.eye(2)
    by_pose[:, 0, 2], by_pose[:, 1, 2] = pose.y - places[:, 1], places[:, 0] - pose.x
    by_sighting = np.array([[c, -ranges * s], [s, ranges * c]]).transpose(2, 0, 1)
    return places, by_pose, by_sighting @ sightings.noises @ by_sighting.transpose(0, 2, 1)
