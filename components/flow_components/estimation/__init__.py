"""Kalman filters, and what is built on them: sensor fusion, localization and SLAM."""

from flow_components.estimation.kalman import ExtendedKalmanFilter, KalmanFilter, chi_square_gate

__all__ = ["ExtendedKalmanFilter", "KalmanFilter", "chi_square_gate"]
