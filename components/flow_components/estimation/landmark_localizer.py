"""The component that localizes a robot among known landmarks."""

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.estimation.landmark_filter import LandmarkFilter
from flow_components.estimation.landmark_localization import LandmarkLocalization
from flow_components.estimation.messages import LandmarkMap
from flow_components.estimation.pose_belief import PoseBelief, start_pose
from flow_components.formats.landmark_table import parse_landmarks
from flow_components.geometry import Pose2
from flow_components.messages import RangeBearings


class LandmarkLocalizer(LandmarkFilter):
    """Localize among known landmarks from their ranges and bearings, with a Kalman filter."""

    table: flow.File | None = None
    """A file with a line of id, x and y (m) for each landmark. It takes the place of `map`."""
    initial_pose: Pose2 | None = None
    """About where the base starts: x, y (m), heading (rad). Null: found from two landmarks' ids."""
    recover: bool = True
    """Whether the estimate may jump when identified landmarks keep agreeing on another pose."""

    map = flow.Input(LandmarkMap, keep="latest", optional=True)
    """The landmarks, if there is no `table`. A later map, in the same frame, replaces it."""
    landmark_map = flow.Output(LandmarkMap, latch=True)
    """The landmarks in use, from `table` or `map`."""

    @flow.on_check
    def check_map(self) -> None:
        if self.table is not None:
            parse_landmarks(self.read(self.table), self.table)
        elif not self.map.wired:
            raise flow.InputError(
                "there are no landmarks to localize on\n  give `table` a file, or wire `map`"
            )

    def start(self) -> None:
        super().start()
        ids: tuple[int, ...] = ()
        positions = np.empty((0, 2))
        if self.table is not None:
            ids, positions = parse_landmarks(self.read(self.table), self.table)
        landmarks = LandmarkMap(stamp=self.now, ids=ids, positions=positions)
        self._localization = LandmarkLocalization(landmarks, gate=self.gate, recover=self.recover)
        if self.initial_pose is not None:
            self._place(start_pose(self.initial_pose))
        if ids:
            self.landmark_map.send(landmarks)

    def stop(self) -> None:
        if (localization := getattr(self, "_localization", None)) is None:
            return
        if not localization.landmarks.ids:
            self.log.warning(
                "no landmark map arrived, so the pose rests on odometry alone\n"
                "  give a table of landmarks, such as the landmarks.csv that SLAM writes"
            )
        elif localization.belief is None:
            self.log.warning("no pose was found\n  give initial_pose, or show it two known ids")
        elif localization.rejected > localization.used:
            self.log.warning(
                f"the gate refused {localization.rejected} sightings and passed only "
                f"{localization.used}\n  check the map, the start pose and the noise parameters"
            )

    @flow.on(map)
    def load_map(self, given: LandmarkMap) -> None:
        if self.table is not None:
            return
        count = len(given.ids)
        if given.positions.shape != (count, 2) or len(set(given.ids)) < count:
            self.log.warning("the map is ignored: each landmark needs an x, a y and its own id")
        elif not np.isfinite(given.positions).all():
            self.log.warning("the map is ignored: it holds NaN or infinity")
        else:
            self._localization.landmarks = given
            self.landmark_map.send(given)

    def _belief(self) -> PoseBelief | None:
        return self._localization.belief

    def _place(self, belief: PoseBelief) -> None:
        self._localization.place(belief)

    def _move(self, step: Pose2, noise: Floats) -> None:
        self._localization.move(step, noise)

    def _observe(self, seen: RangeBearings) -> None:
        jumps = self._localization.jumps
        self._localization.observe(seen, self._noise)
        if self._localization.jumps > jumps:
            self.log.info("the landmarks agree on another place: the pose jumps")
