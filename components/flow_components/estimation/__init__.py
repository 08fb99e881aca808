"""Kalman filters, and what is built on them: sensor fusion, localization and SLAM."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flow_components.estimation.kalman import ExtendedKalmanFilter, KalmanFilter, chi_square_gate
from flow_components.estimation.messages import LandmarkMap, SensorNoise

if TYPE_CHECKING:
    from flow_components.estimation.landmark_localization import LandmarkLocalization
    from flow_components.estimation.pose_belief import PoseBelief
    from flow_components.estimation.signal_filters import LowPass, RunningMedian
    from flow_components.estimation.slam_hypotheses import EkfSlam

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

_MODULES = {
    "EkfSlam": "slam_hypotheses",
    "LandmarkLocalization": "landmark_localization",
    "LowPass": "signal_filters",
    "PoseBelief": "pose_belief",
    "RunningMedian": "signal_filters",
}


def __getattr__(name: str) -> Any:
    # On demand, so that a graph loads only the filter that it uses.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
