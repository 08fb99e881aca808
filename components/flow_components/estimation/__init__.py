"""Kalman filters, and what is built on them: sensor fusion, localization and SLAM."""

from typing import TYPE_CHECKING

from flow_components.estimation.kalman import ExtendedKalmanFilter, KalmanFilter, chi_square_gate
from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.estimation.ekf_slam import EkfSlam
    from flow_components.estimation.landmark_localization import LandmarkLocalization
    from flow_components.estimation.pose_belief import PoseBelief
    from flow_components.estimation.signal_filters import LowPass, RunningMedian

__all__ = [
    "EkfSlam",
    "ExtendedKalmanFilter",
    "KalmanFilter",
    "LandmarkLocalization",
    "LandmarkMap",
    "LowPass",
    "PoseBelief",
    "RunningMedian",
    "SensorNoise",
    "chi_square_gate",
]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
