"""The component that closes loops and draws the map."""

from collections.abc import Iterator
from typing import Annotated

import flow
from flow_components.formats import write_tum
from flow_components.formats.file_names import Tag, tagged
from flow_components.geometry import Pose2
from flow_components.mapping.limits import CELLS_A_PERIOD
from flow_components.mapping.slam.messages import Correction, Keyframe
from flow_components.messages import OccupancyGrid

_REDRAWN_A_KEYFRAME = 10  # scans that may be drawn again, on average, for small corrections
# Metres by which walls must move for the map to be drawn again: within that budget, and beyond it.
_SMALL_SHIFT, _LARGE_SHIFT = 0.1, 0.3


class GraphMapper(flow.Component):
    """Close loops among keyframes, draw the map, and write trajectory.tum: the back end of SLAM."""

    resolution: Annotated[float, flow.Bounds(ge=0.01, le=10)] = 0.05
    """Metres: a cell's side. Matching does not depend on it."""
    max_range: Annotated[float, flow.Bounds(gt=0, le=100)] = 30.0
    """Metres, beyond which echoes are neither matched nor drawn."""
    no_return_range: Annotated[float, flow.Bounds(ge=0)] = 0.0
    """Metres that a beam with no return clears. Glass and black things give none either."""
    search_radius: Annotated[float, flow.Bounds(gt=0, le=100)] = 30.0
    """Metres: the most drift across which a loop is looked for."""
    period: Annotated[float, flow.Bounds(gt=0)] = 1.0
    """Seconds between maps. A big map waits one period for each million cells."""
    name: Tag = ""
    """Tells the robots of one run apart. One with a name writes trajectory-NAME.tum."""

    keyframe = flow.Input(Keyframe, keep=100_000)
    """From a `ScanTracker`. The queue is long, so that the tracker never waits."""

    correction = flow.Output(Correction, latch=True)
    """For a `PoseCorrector`, after each optimisation."""
    map = flow.Output(OccupancyGrid, latch=True, digest=True)
    """The map: at the first scan, while it changes, when a loop closes, and at the end."""

    def start(self) -> None:
        # Imported here, because numba and scipy are slow to import and `flow check` needs neither.
        from flow_components.mapping import occupancy
        from flow_components.mapping.slam import scan_tracking
        from flow_components.mapping.slam.keyframe_map import KeyframeMap
        from flow_components.mapping.slam.loop_closure import LoopClosure

        scan_tracking.compile_kernels()
        occupancy.compile_kernels()
        self._closure = LoopClosure(self.max_range, self.search_radius)
        self._map = KeyframeMap(self.resolution, self.max_range, self.no_return_range)
        self._keyframes: list[Keyframe] = []
        self._sent = self._redrawn = 0  # how many keyframes there were, the last time
        self._cells_owed = 0

    @flow.on(keyframe)
    def add(self, keyframe: Keyframe) -> None:
        self._keyframes.append(keyframe)
        self._map.scans.append(keyframe.scan)
        if self._closure.add(keyframe.scan, keyframe.pose, keyframe.covariance):
            self.correction.send(Correction(stamp=keyframe.stamp, frame=self._correction_at(-1)))
            shift = self._map.displacement(self._closure.graph.poses)
            count = len(self._keyframes)
            is_affordable = (count - self._redrawn) * _REDRAWN_A_KEYFRAME >= count
            if shift > (_SMALL_SHIFT if is_affordable else _LARGE_SHIFT):
                self._redraw()
        elif not self._sent:
            self._send_map()

    @flow.every("period")
    def publish(self) -> None:
        self._cells_owed = max(self._cells_owed - CELLS_A_PERIOD, 0)
        if not self._cells_owed and self._sent < len(self._keyframes):
            self._send_map()

    def stop(self) -> None:
        file = tagged("trajectory.tum", self.name)
        if not self._keyframes:
            self.log.warning(f"no scans arrived, so {file} is not written")
            return
        graph = self._closure.graph
        graph.optimize()
        write_tum(self.out / file, self._trajectory())
        self._redraw()
        self.log.info(
            "%d keyframes and %d loop edges; %d more were thrown out",
            *(len(graph.poses), graph.loops, graph.rejected),
        )
        if faults := self._map.faults:
            self.log.warning(
                "%d scans are not drawn: %s; a coarser resolution reaches farther",
                *(len(faults), faults[0]),
            )

    def _redraw(self) -> None:
        self._map.clear()
        self._redrawn = len(self._keyframes)
        self._send_map()

    def _send_map(self) -> None:
        grid = self._map.draw(self._closure.graph.poses, self.now)
        if grid.cells.size:
            self.map.send(grid)
            self._sent, self._cells_owed = len(self._keyframes), grid.cells.size

    def _correction_at(self, index: int) -> Pose2:
        """The tracker's frame on the map, as this keyframe has it."""
        return self._closure.graph.pose(index).compose(self._keyframes[index].pose.inverse())

    def _trajectory(self) -> Iterator[tuple[float, Pose2]]:
        """A scan between two keyframes takes a share of each one's correction."""
        before = None
        for index, keyframe in enumerate(self._keyframes):
            after = self._correction_at(index)
            before = before or after
            for count, (stamp, *row) in enumerate(keyframe.path.tolist(), 1):
                pose, share = Pose2(*row), count / len(keyframe.path)
                yield stamp, before.compose(pose).interpolate(after.compose(pose), share)
            before = after
