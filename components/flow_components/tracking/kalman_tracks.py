"""A constant-velocity Kalman filter for each thing that moves, matched to its nearest detection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flow_components.estimation.kalman import KalmanFilter, chi_square_gate
from flow_components.planning.obstacles import MovingObstacle

_PLACE = np.eye(2, 4)  # takes x and y from a state of x, y, vx and vy
_GATE = 0.999
_FIRST_SPEED = 1.5  # metres a second: the standard deviation before anything is known
_STEADY = 3  # detections in a row, before which one miss ends a track
_STRIDE = 0.15  # metres that it must have come as well, to be confirmed
_COASTS = 0.8  # seconds for which a steady track outlives its last detection
_SETTLES = 2.0  # seconds at rest, after which a thing is furniture
_WALKING = 0.3  # metres a second
_FARTHEST = 1.0  # metres from where it was expected, beyond which a detection is something else
_MOST_TRACKS = 40


class Detection(NamedTuple):
    """A disc, in a frame that does not move."""

    x: float
    y: float
    radius: float
    has_moved: bool = True
    """Whether it stands where there was nothing before. Only then can it begin a track."""


@dataclass
class _Track:
    id: int
    filter: KalmanFilter
    radius: float
    seen_at: float
    moved_at: float
    first_place: tuple[float, float]
    detections: int = 1
    is_confirmed: bool = False


class Tracker:
    """`acceleration` is by how much a velocity wanders in a second, and `noise` is in metres."""

    def __init__(self, acceleration: float = 0.7, noise: float = 0.05) -> None:
        self._acceleration, self._noise = acceleration, noise**2 * np.eye(2)
        self._tracks: list[_Track] = []
        self._stamp, self._count = -math.inf, 0

    def update(self, stamp: float, detections: Sequence[Detection]) -> tuple[MovingObstacle, ...]:
        """Take in all that was seen at one time, and give the confirmed tracks as of then."""
        self._advance(stamp)
        unclaimed = dict(enumerate(each for each in detections if math.isfinite(sum(each))))
        waiting = dict(enumerate(self._tracks))
        for _, _, which, number in sorted(self._pairs(unclaimed)):
            if which in waiting and number in unclaimed:
                self._correct(waiting.pop(which), unclaimed.pop(number))
        missed = {track.id for track in waiting.values() if track.detections < _STEADY}
        self._tracks = [track for track in self._tracks if track.id not in missed]
        for detection in unclaimed.values():
            if detection.has_moved and len(self._tracks) < _MOST_TRACKS:
                self._begin(detection)
        return tuple(_describe(track) for track in self._tracks if track.is_confirmed)

    def _advance(self, stamp: float) -> None:
        if stamp <= self._stamp:  # stamps of real logs tie and step back
            return
        seconds, self._stamp = stamp - self._stamp, stamp
        self._tracks = [
            track
            for track in self._tracks
            if stamp - track.seen_at <= _COASTS and stamp - track.moved_at <= _SETTLES
        ]
        if not self._tracks:
            return
        transition = np.eye(4) + seconds * np.eye(4, k=2)
        # White noise in the acceleration, integrated over the step.
        one_axis = [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]]
        noise = self._acceleration**2 * np.kron(one_axis, np.eye(2))
        for track in self._tracks:
            track.filter.predict(transition, noise)

    def _pairs(self, detections: dict[int, Detection]) -> list[tuple[bool, float, int, int]]:
        """Those within the gate. Sorted, they give confirmed tracks the first choice."""
        gate, pairs = chi_square_gate(_GATE, 2), []
        for which, track in enumerate(self._tracks):
            expected, is_new = track.filter.mean[:2].tolist(), not track.is_confirmed
            for number, detection in detections.items():
                if is_new and not detection.has_moved:
                    continue
                if math.dist(expected, detection[:2]) <= _FARTHEST:
                    distance = track.filter.squared_distance(detection[:2], _PLACE, self._noise)
                    if distance <= gate:
                        pairs.append((is_new, distance, which, number))
        return pairs

    def _correct(self, track: _Track, detection: Detection) -> None:
        track.filter.update(detection[:2], _PLACE, self._noise)
        track.detections += 1
        track.radius += (detection.radius - track.radius) / min(track.detections, 5)
        track.seen_at = self._stamp
        if track.detections >= _STEADY and math.dist(detection[:2], track.first_place) >= _STRIDE:
            track.is_confirmed = True
        # One who walks straight away from the lidar steps only where their own shadow was.
        if detection.has_moved or math.hypot(*track.filter.mean[2:]) > _WALKING:
            track.moved_at = self._stamp

    def _begin(self, detection: Detection) -> None:
        self._count += 1
        spread = np.diag([*self._noise.diagonal(), _FIRST_SPEED**2, _FIRST_SPEED**2])
        belief = KalmanFilter([detection.x, detection.y, 0.0, 0.0], spread)
        now = self._stamp
        self._tracks.append(_Track(self._count, belief, detection.radius, now, now, detection[:2]))


def _describe(track: _Track) -> MovingObstacle:
    x, y, vx, vy = track.filter.mean.tolist()
    return MovingObstacle(x, y, vx, vy, float(track.radius), track.id)
