"""The component that maps landmarks while it localizes among them."""

import math
from typing import Annotated

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.estimation.ekf_slam import EkfSlam
from flow_components.estimation.landmark_filter import LandmarkFilter
from flow_components.estimation.messages import LandmarkMap
from flow_components.estimation.odometry_filter import Probability
from flow_components.estimation.pose_belief import PoseBelief, start_pose
from flow_components.geometry import Pose2
from flow_components.messages import RangeBearings

_ORIGIN = Pose2()
_MAP_PERIOD = 2.0


class LandmarkSlam(LandmarkFilter):
    """Map point landmarks and localize among them at once, with or without ids: EKF SLAM."""

    initial_pose: Pose2 = _ORIGIN
    """Where the base starts, which fixes the map's frame: x, y (m), heading (rad)."""
    gate: Probability = 0.99999
    """The share of sound sightings that pass the Mahalanobis gate; the rest may start landmarks."""
    hypotheses: Annotated[int, flow.Bounds(ge=1, le=100)] = 10
    """The most histories of association that are kept for sightings without ids."""
    max_landmarks: Annotated[int, flow.Bounds(ge=1, le=5000)] = 500
    """The map grows no further. Time and memory grow with its square."""

    landmark_map = flow.Output(LandmarkMap, latch=True)
    """The landmarks so far, every two seconds while `landmarks` come, and at the end."""

    def start(self) -> None:
        super().start()
        start = start_pose(self.initial_pose, np.zeros((3, 3)))
        self._slam = EkfSlam(
            start, gate=self.gate, hypotheses=self.hypotheses, max_landmarks=self.max_landmarks
        )
        self._map_due = -math.inf

    def stop(self) -> None:
        if hasattr(self, "_slam"):
            self.landmark_map.send(self._slam.landmark_map(self.now))

    def _belief(self) -> PoseBelief:
        return self._slam.belief

    def _place(self, belief: PoseBelief) -> None:
        self._slam.place(belief)

    def _move(self, step: Pose2, noise: Floats) -> None:
        self._slam.move(step, noise)

    def _observe(self, seen: RangeBearings) -> None:
        self._slam.observe(seen, self._noise)
        if self._slam.is_full:
            self._warn_once("the map is full, so new landmarks are ignored\n  raise max_landmarks")
        if self.now >= self._map_due:
            self._map_due = self.now + _MAP_PERIOD
            self.landmark_map.send(self._slam.landmark_map(self.now))
