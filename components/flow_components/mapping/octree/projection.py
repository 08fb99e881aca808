"""What the components that hold an octree share: the heights that the 2D planner sees."""

from typing import TYPE_CHECKING, Annotated

import flow
from flow_components.mapping.limits import MapLimitError
from flow_components.messages import OccupancyGrid

if TYPE_CHECKING:
    from flow_components.mapping.octree.octree import Octree

_Height = Annotated[float, flow.Bounds(ge=-1e6, le=1e6)]


class Projection(flow.Component):
    low: _Height = 0.1
    """Metres on the map's z. Nothing below it, such as the floor, is an obstacle in `map`."""
    high: _Height = 1.0
    """Metres on the map's z. The robot passes under what is above it."""

    map = flow.Output(OccupancyGrid, latch=True, digest=True)
    """What lies between `low` and `high`, as seen from above, for the 2D planners."""

    _warning = ""

    def _check_heights(self, tree: "Octree") -> None:
        from flow_components.mapping.octree.octree import layers_between

        try:
            layers_between(tree.resolution, self.low, self.high)
        except ValueError as error:
            raise flow.InputError(f"{error}\n  put `high` at least one voxel above `low`") from None

    def _send_projection(self, tree: "Octree") -> None:
        try:
            grid = tree.project(self.low, self.high, self.now)
        except MapLimitError as error:
            self._withhold(str(error))
            return
        if grid.cells.size:
            self.map.send(grid)
        else:
            self._withhold(f"nothing is known from z = {self.low:g} to {self.high:g} m")

    def _withhold(self, cause: str) -> None:
        if cause != self._warning:
            self.log.warning(f"no 2D map is sent: {cause}")
        self._warning = cause
