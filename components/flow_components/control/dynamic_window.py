"""The component that follows a path with a dynamic window."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.control.motion_limits import Twist
from flow_components.control.path_follower import PathFollower


class DynamicWindow(PathFollower):
    """Follow a path by the best arc that the base can reach, leaving it to go round obstacles."""

    horizon: Annotated[float, flow.Bounds(ge=0.2, le=5)] = 0.8
    """How far ahead each arc is tried (s)."""

    def start(self) -> None:
        from flow_components.planning.route import compile_kernels

        super().start()
        compile_kernels()

    def _track(
        self, path: NDArray[np.float64], remaining: float, obstacles: NDArray[np.float64]
    ) -> Twist | None:
        from flow_components.control.window_search import local_way, search_window

        limits = self._limits
        way = local_way(path, obstacles, limits)
        if way is None:
            return None
        return search_window(
            way, remaining, obstacles, self._last, self.period, self.horizon, limits
        )
