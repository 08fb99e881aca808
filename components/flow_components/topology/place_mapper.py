"""The component that builds a topological map while the robot drives."""

from typing import Annotated

import flow
from flow_components.geometry import Pose2
from flow_components.localization.pose_pairing import PosePairing
from flow_components.messages import PoseEstimate, Scan
from flow_components.topology.messages import PlaceMap, PlaceRevisit
from flow_components.topology.place_file import write_places


class PlaceMapper(flow.Component):
    """Map places by their signatures, and recognise them. It writes places.txt and places.png."""

    spacing: Annotated[float, flow.Bounds(ge=0.5, le=3)] = 1.0
    """About how far apart places are (m)."""
    least_score: Annotated[float, flow.Bounds(gt=0, le=1)] = 0.5
    """How well two signatures must agree. Higher makes fewer mistakes, and recognises less."""
    confirmations: Annotated[int, flow.Bounds(ge=1, le=100)] = 3
    """How many signatures in a row, 0.3 m apart, must match before a place is recognised."""
    drift: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.05
    """The share of a way by which `pose` may go wrong. Places farther off are look-alikes."""
    relax: bool = False
    """Whether places are moved to fit the links: true if `pose` drifts, false if it is on a map."""
    period: Annotated[float, flow.Bounds(ge=0.1, le=3600)] = 10.0
    """Seconds between maps, while the map grows."""

    scan = flow.Input(Scan)
    """Scans of any field of view, with their mount."""
    pose = flow.Input(PoseEstimate)
    """The base's pose at each scan. It may drift, but should not jump."""

    places = flow.Output(PlaceMap, latch=True, digest=True)
    """The map so far, and once more at the end."""
    revisit = flow.Output(PlaceRevisit)
    """Each recognition of a place that was founded over 10 m of travel ago."""

    def start(self) -> None:
        # Imported here, because numba and scipy are slow to import and `flow check` needs neither.
        from flow_components.topology.place_mapping import PlaceMapping
        from flow_components.topology.recognition import compile_kernels

        compile_kernels()
        self._mapping = PlaceMapping(
            spacing=self.spacing,
            least_score=self.least_score,
            confirmations=self.confirmations,
            drift=self.drift,
        )
        self._pairing = PosePairing[Scan]()
        self._size_sent = 0

    @flow.on(scan)
    def take_scan(self, scan: Scan) -> None:
        self._observe(self._pairing.add_reading(scan))

    @flow.on(pose)
    def take_pose(self, estimate: PoseEstimate) -> None:
        self._observe(self._pairing.add_pose(estimate.stamp, estimate.pose))

    @flow.every("period")
    def publish(self) -> None:
        if self._mapping.size > self._size_sent:
            self._size_sent = self._mapping.size
            self.places.send(self._mapping.place_map(self.now, relax=self.relax))

    def stop(self) -> None:
        from flow_components.topology.place_picture import draw_places

        self._observe(self._pairing.flush())
        if not self._mapping.size:
            self.log.warning("no scan came with a pose, so there is no place map")
            return
        places = self._mapping.place_map(self.now, relax=self.relax)
        self.places.send(places)
        write_places(self.out / "places.txt", places)
        draw_places(self.out / "places.png", places)

    def _observe(self, pairs: list[tuple[Scan, Pose2]]) -> None:
        for scan, pose in pairs:
            if revisit := self._mapping.observe(scan, pose):
                self.revisit.send(revisit)
