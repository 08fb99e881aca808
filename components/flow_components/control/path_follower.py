"""What the components that follow a path have in common, which makes them interchangeable."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.actions import Done, Progress
from flow_components.control.motion_limits import Twist
from flow_components.control.path_progress import PathProgress
from flow_components.control.pose_controller import PoseController
from flow_components.geometry import Pose2
from flow_components.messages import Path

_HORIZON = 2.0  # metres of path that a subclass is shown
_LAST_STRETCH = 0.3  # metres; with more of the path left, passing the goal is not arriving


class PathFollower(PoseController):
    """Subclasses write `_track`."""

    passing_gap: Annotated[float, flow.Bounds(ge=0, le=5)] = 0.2
    """The gap that it keeps from what `ObstacleTracker` sees moving (m)."""

    follow = flow.Action(Path, Progress, Done)
    """Follow a path to its last pose. A new path takes over without a pause."""

    def start(self) -> None:
        super().start()
        self._refuge: NDArray[np.float64] | None = None  # in the odometry's frame

    def _track(
        self, path: NDArray[np.float64], remaining: float, obstacles: NDArray[np.float64]
    ) -> Twist | None:
        """The motion wanted, or None if the way is blocked. Points are in the base's frame."""
        raise NotImplementedError

    @flow.on(follow)
    def accept(self, goal: flow.Goal[Path, Progress, Done]) -> None:
        try:
            self._progress = PathProgress(goal.request.poses)
        except ValueError as error:
            goal.fail(str(error))
        else:
            self._pursue(goal)

    def _steer(self, odometry: Pose2, obstacles: NDArray[np.float64]) -> tuple[Twist | None, float]:
        assert self.pose.latest is not None
        path, remaining = self._progress.ahead(self.pose.latest.pose, _HORIZON)
        is_near = remaining < self.tolerance + _LAST_STRETCH
        end = self._finish(self._progress.goal) if is_near else None
        wanted, remaining = end or (self._track(path, remaining, obstacles), remaining)
        return self._give_way(wanted, path, odometry, obstacles), remaining

    def _give_way(
        self,
        wanted: Twist | None,
        path: NDArray[np.float64],
        base: Pose2,
        obstacles: NDArray[np.float64],
    ) -> Twist | None:
        seen, refuge, self._refuge = self.obstacles.latest, self._refuge, None
        if seen is None or not seen.moving:
            return wanted
        from flow_components.control.giving_way import give_way

        moving, to_base = np.array([each[:5] for each in seen.moving], np.float64), base.inverse()
        if not np.isfinite(moving).all():
            return None
        moving[:, :2] = to_base.apply(moving[:, :2] + moving[:, 2:4] * (self.now - seen.stamp))
        moving[:, 2:4] = Pose2(heading=to_base.heading).apply(moving[:, 2:4])
        refuge = None if refuge is None else to_base.apply(refuge)
        twist, refuge = give_way(
            wanted, path, obstacles, moving, self._last, refuge, self.passing_gap, self._limits
        )
        self._refuge = None if refuge is None else base.apply(refuge)
        return twist
