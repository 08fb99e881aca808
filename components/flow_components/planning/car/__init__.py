"""Paths for a car: Reeds-Shepp curves on an open floor, and Hybrid A* among obstacles."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.planning.car.car_route import plan_car_route
    from flow_components.planning.car.curves import poses_along, reeds_shepp

__all__ = ["plan_car_route", "poses_along", "reeds_shepp"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
