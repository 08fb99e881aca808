"""Things that move: found in scans as clusters, and followed by Kalman filters."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand
from flow_components.tracking.kalman_tracks import Detection, Tracker

if TYPE_CHECKING:
    from flow_components.tracking.clusters import ClusterFinder

__all__ = ["ClusterFinder", "Detection", "Tracker"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
