"""What the components that draw maps in space share: where each reading was, and when to send."""

from typing import Annotated, Generic, TypeVar

import numpy as np

import flow
from flow_components import mapping
from flow_components.formats.ply import Mesh
from flow_components.geometry import Pose2, Pose3
from flow_components.localization.pose_pairing import PosePairing
from flow_components.messages import PointCloud, PoseEstimate

R = TypeVar("R", bound=flow.Message)

MOST_SHOWN = 1_000_000
"""Points in a map that is sent."""

_MOST_WAITING = 64  # readings with no pose yet; each may take megabytes


class SpatialMapper(Generic[R], flow.Component):
    period: Annotated[float, flow.Bounds(gt=0)] = 5.0
    """Seconds between maps."""

    pose = flow.Input(PoseEstimate, keep="all", optional=True)
    """The base's poses. With none wired, each reading's `mount` is its pose on the map."""
    points = flow.Output(PointCloud, latch=True, digest=True)
    """The map's surfaces, thinned to a million points: at first, each period, and at the end."""

    def start(self) -> None:
        self._pairing = PosePairing[R]()
        self._offered = self._paired = self._drawn = self._skipped = 0
        self._changed = False

    @flow.on(pose)
    def take_pose(self, estimate: PoseEstimate) -> None:
        self._draw_all(self._pairing.add_pose(estimate.stamp, estimate.pose))

    @flow.every("period")
    def publish(self) -> None:
        if self._changed:
            self._changed = False
            self._send()

    def stop(self) -> None:
        self._draw_all(self._pairing.flush())
        self.publish()
        if self._pairing.unplaced:
            self.log.warning(
                f"{self._pairing.unplaced} readings are not on the map, "
                "since no pose came near their stamps"
            )
        if self._skipped > 1:
            self.log.warning(f"{self._skipped} readings could not be drawn in all")
        if self._drawn:
            self._save()
        else:
            self.log.warning("nothing was drawn, so no map is written")

    def _draw(self, reading: R, base: Pose3) -> None:
        """Raises `MapLimitError`."""
        raise NotImplementedError

    def _send(self) -> None:
        raise NotImplementedError

    def _save(self) -> None:
        raise NotImplementedError

    def _send_points(self, mesh: Mesh, mount: Pose3 | None = None) -> None:
        shown = slice(None, None, 1 + len(mesh.points) // MOST_SHOWN)
        colours = None if mesh.colours is None else mesh.colours[shown].copy()
        points = mesh.points[shown].astype(np.float32)
        mount = mount or Pose3()
        self.points.send(PointCloud(stamp=self.now, points=points, colours=colours, mount=mount))

    def _offer(self, reading: R) -> None:
        if not self.pose.wired:
            self._draw_all([(reading, Pose2())])
            return
        self._offered += 1
        self._draw_all(self._pairing.add_reading(reading))
        if self._offered - self._paired - self._pairing.unplaced > _MOST_WAITING:
            self._draw_all(self._pairing.flush())

    def _draw_all(self, pairs: list[tuple[R, Pose2]]) -> None:
        self._paired += len(pairs)
        was_blank = not self._drawn
        for reading, base in pairs:
            try:
                self._draw(reading, Pose3.from_planar(base))
            except mapping.MapLimitError as error:
                self._skipped += 1
                if self._skipped == 1:
                    self.log.warning(f"the reading at {reading.stamp:.6f} is not drawn: {error}")
            else:
                self._drawn += 1
                self._changed = True
        if was_blank:
            self.publish()
