"""Paths for a car: Reeds-Shepp curves on an open floor, and Hybrid A* among obstacles."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flow_components.planning.car.car_route import plan_car_route
    from flow_components.planning.car.curves import poses_along, reeds_shepp

__all__ = ["plan_car_route", "poses_along", "reeds_shepp"]


def __getattr__(name: str) -> Any:
    if name in __all__:  # on demand, since both modules import numba
        module = "car_route" if name == "plan_car_route" else "curves"
        return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
