"""Driving over all of a floor, as a cleaning robot or a mower does."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.coverage.sweep import plan_coverage

__all__ = ["plan_coverage"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
