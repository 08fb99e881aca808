"""Surfaces from a depth camera: fusion, odometry, and their components."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.mapping.surfaces.rgbd_tracking import RgbdTracker
    from flow_components.mapping.surfaces.tsdf import TsdfVolume

__all__ = ["RgbdTracker", "TsdfVolume"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
