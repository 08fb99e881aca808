"""Maps: drawing them, loading them and saving them."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand
from flow_components.mapping.limits import MapLimitError

if TYPE_CHECKING:
    from flow_components.mapping.occupancy import LogOddsMap

__all__ = ["LogOddsMap", "MapLimitError"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
