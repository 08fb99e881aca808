"""Things that move: found in scans as clusters, and followed by Kalman filters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flow_components.planning.obstacles import MovingObstacle
from flow_components.tracking.kalman_tracks import Detection, Tracker

if TYPE_CHECKING:
    from flow_components.tracking.clusters import ClusterFinder

__all__ = ["ClusterFinder", "Detection", "MovingObstacle", "Tracker"]


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph does not import numba.
    if name != "ClusterFinder":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.clusters").ClusterFinder
