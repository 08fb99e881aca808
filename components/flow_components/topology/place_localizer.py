"""The component that localizes a robot on a topological map."""

import numpy as np

import flow
from flow_components.localization.estimate import Localization
from flow_components.localization.map_localizer import MapLocalizer
from flow_components.messages import OccupancyGrid
from flow_components.topology.messages import PlaceMap
from flow_components.topology.place_file import read_places


class PlaceLocalizer(MapLocalizer):
    """Localize from scans and odometry, with a probability for each place of a topological map."""

    places: flow.File | None = None
    """A place map with signatures, as `PlaceMapper` writes it. Null lays places over `map`."""

    map = flow.Input(OccupancyGrid, keep="latest", optional=True)
    """The map, if there is no `places`. A later one, in the same frame, replaces it."""

    @flow.on_check
    def check_map(self) -> None:
        if self.places is None and not self.map.wired:
            raise flow.InputError("it has no map\n  wire `map`, or set `places` to a place map")

    def start(self) -> None:
        places = None if self.places is None else read_places(self.places, self.read)
        if places is not None and not np.isfinite(places.signatures).any():
            raise flow.InputError(
                f"{self.places}: no place has a signature to recognise it by\n"
                "  give a file that PlaceMapper wrote, or leave `places` out and wire `map`"
            )
        # Imported here, because numba and scipy are slow to import and `flow check` needs neither.
        from flow_components.topology.recognition import compile_kernels

        compile_kernels()
        super().start()
        if places is not None:
            self._set_out(self._on_places(places))
        else:
            from flow_components.localization.scan_filter import tiny_room

            self._begin(tiny_room()[0])  # compiles what lays the places

    def _take_map(self, grid: OccupancyGrid) -> None:
        if self.places is None:
            super()._take_map(grid)

    def _begin(self, grid: OccupancyGrid) -> Localization:
        from flow_components.topology.place_localization import places_on

        return self._on_places(places_on(grid))

    def _on_places(self, places: PlaceMap) -> Localization:
        from flow_components.localization.motion_model import MotionNoise
        from flow_components.topology.place_localization import PlaceLocalization

        return PlaceLocalization(places, MotionNoise(self.position_noise, self.heading_noise))
