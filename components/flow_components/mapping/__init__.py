"""Maps: drawing them, loading them and saving them."""

from typing import TYPE_CHECKING

from flow_components.lazy import on_demand

if TYPE_CHECKING:
    from flow_components.mapping.occupancy import LogOddsMap, MapLimitError

__all__ = ["LogOddsMap", "MapLimitError"]

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__)
