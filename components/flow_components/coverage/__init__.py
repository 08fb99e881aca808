"""Driving over all of a floor, as a cleaning robot or a mower does."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flow_components.coverage.sweep import plan_coverage

__all__ = ["plan_coverage"]


def __getattr__(name: str) -> Any:
    if name != "plan_coverage":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from flow_components.coverage import sweep  # on demand, since it imports numba and scipy

    return sweep.plan_coverage
