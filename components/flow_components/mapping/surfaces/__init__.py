"""Surfaces from a depth camera: fusion, odometry, and their components."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flow_components.mapping.surfaces.tracking import RgbdTracker
    from flow_components.mapping.surfaces.tsdf import TsdfVolume

__all__ = ["RgbdTracker", "TsdfVolume"]

_MODULES = {"RgbdTracker": "tracking", "TsdfVolume": "tsdf"}


def __getattr__(name: str) -> Any:
    # On demand, so that checking a graph does not load numba.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
