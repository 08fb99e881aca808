"""Things that move: found in scans as clusters, and followed by Kalman filters."""

from flow_components.planning.obstacles import MovingObstacle
from flow_components.tracking.kalman_tracks import Detection, Tracker

__all__ = ["Detection", "MovingObstacle", "Tracker"]
