"""Where the robot is: dead reckoning, and particle and grid filters on a map."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flow_components.localization.beam_filter import BeamLocalization
    from flow_components.localization.filter_settings import FilterSettings
    from flow_components.localization.map_localizer import Estimate
    from flow_components.localization.markov_grid import MarkovLocalization
    from flow_components.localization.monte_carlo import MonteCarloLocalization

__all__ = [
    "BeamLocalization",
    "Estimate",
    "FilterSettings",
    "MarkovLocalization",
    "MonteCarloLocalization",
]

_MODULES = {
    "BeamLocalization": "beam_filter",
    "Estimate": "map_localizer",
    "FilterSettings": "filter_settings",
    "MarkovLocalization": "markov_grid",
    "MonteCarloLocalization": "monte_carlo",
}


def __getattr__(name: str) -> Any:
    # On demand, because the robot's side uses this package without numba and scipy.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
