"""The component that saves a map."""

from typing import Literal

import flow
from flow_components.formats import write_map
from flow_components.formats.file_names import Tag, tagged
from flow_components.messages import OccupancyGrid


class MapWriter(flow.Component):
    """Write the last map into the run's folder as map.yaml and map.png, when the run ends."""

    mode: Literal["trinary", "scale", "raw"] = "trinary"
    """`trinary` keeps free, occupied and unknown; the others keep each cell's value."""
    name: Tag = ""
    """Tells the robots of one run apart. One with a name writes map-NAME.yaml and map-NAME.png."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map so far."""

    def stop(self) -> None:
        grid, file = self.map.latest, tagged("map.yaml", self.name)
        if grid is None or not grid.cells.size:
            self.log.warning(f"no map arrived, so {file} is not written")
        else:
            write_map(self.out / file, grid, self.mode)
