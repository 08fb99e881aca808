"""Where the robot is: dead reckoning, and particle and grid filters on a map."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.localization.beam_filter import BeamLocalization
    from flow_components.localization.estimate import Estimate
    from flow_components.localization.filter_settings import FilterSettings
    from flow_components.localization.markov_grid import MarkovLocalization
    from flow_components.localization.monte_carlo import MonteCarloLocalization

__all__ = [
    "BeamLocalization",
    "Estimate",
    "FilterSettings",
    "MarkovLocalization",
    "MonteCarloLocalization",
]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
