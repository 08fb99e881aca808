"""The component that draws a quadtree from known poses."""

from flow_components.mapping.limits import MapLimitError
from flow_components.mapping.occupancy_mapper import Canvas, OccupancyMapper

_LIMITS = (0.02, 0.9999)  # floor is soon certain, and merges; a wall outlasts many grazing beams


class QuadtreeMapper(OccupancyMapper):
    """Draw scans and sonar readings in a quadtree, as OccupancyMapper does on a grid."""

    def _new_map(self) -> Canvas:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.mapping.octree import quadtree

        quadtree.compile_kernels()
        return quadtree.Quadtree(
            self.resolution,
            hit=self.hit,
            miss=self.miss,
            limits=_LIMITS,
            max_range=self.max_range,
            no_return_range=self.no_return_range,
        )

    def _send_map(self) -> None:
        try:
            super()._send_map()
        except MapLimitError as error:
            self._changed = False
            self.log.warning(f"no map is sent: {error}")
