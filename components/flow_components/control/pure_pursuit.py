"""The component that follows a path by regulated pure pursuit."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.control.motion_limits import Twist
from flow_components.control.path_follower import PathFollower


class PurePursuit(PathFollower):
    """Follow a path by regulated pure pursuit, which slows for curves and near obstacles."""

    lookahead: Annotated[float, flow.Bounds(ge=0.1, le=2)] = 0.4
    """How far ahead on the path it aims at rest (m)."""
    lookahead_time: Annotated[float, flow.Bounds(ge=0, le=5)] = 0.5
    """At speed, it aims further by the distance driven in this time (s)."""

    def start(self) -> None:
        from flow_components.control.regulated_pursuit import RegulatedPursuit

        super().start()
        self._pursuit = RegulatedPursuit()

    def _track(
        self, path: NDArray[np.float64], remaining: float, obstacles: NDArray[np.float64]
    ) -> Twist | None:
        lookahead = self.lookahead + self.lookahead_time * max(self._last.speed, 0.0)
        return self._pursuit.steer(path, remaining, obstacles, lookahead, self._limits)
