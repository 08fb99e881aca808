"""The component that draws where the robot went."""

import math
from array import array
from typing import Annotated

import numpy as np

import flow
from flow_components.actions import Destination
from flow_components.messages import OccupancyGrid, Path, PoseEstimate
from flow_components.planning.obstacles import Obstacles

_SPACING = 0.03  # metres between the points that are kept


class RoutePicture(flow.Component):
    """Draw the map with the path driven, as route.png in the run's folder, when the run ends."""

    border: Annotated[float, flow.Bounds(ge=0.1, le=1e6)] = 4.0
    """How much of the map round the route is shown (m)."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map. The last one is drawn."""
    pose = flow.Input(PoseEstimate)
    """The base's pose on the map."""
    path = flow.Input(Path, optional=True)
    """Plans. The first one is drawn."""
    goal = flow.Input(Destination, keep="latest", optional=True)
    """The goal. The last one is drawn."""
    obstacles = flow.Input(Obstacles, keep="latest", optional=True)
    """Unmapped obstacles, in the map's frame. The last are drawn."""

    def start(self) -> None:
        self._driven = array("d")  # x and y in turn, so that hours of driving take little room
        self._plan: Path | None = None

    @flow.on(pose)
    def extend(self, estimate: PoseEstimate) -> None:
        place = estimate.pose[:2]
        is_new = not self._driven or math.dist(place, self._driven[-2:]) > _SPACING
        if is_new and math.isfinite(sum(place)):
            self._driven.extend(place)

    @flow.on(path)
    def keep_first(self, path: Path) -> None:
        self._plan = self._plan or path

    def stop(self) -> None:
        # Late, since Pillow is slow to import.
        from flow_components.formats.plan_view import (
            BLUE,
            GREEN,
            ORANGE,
            PINK,
            RED,
            Layer,
            draw_plan,
        )

        grid, goal, seen = self.map.latest, self.goal.latest, self.obstacles.latest
        if grid is None or not grid.cells.size:
            self.log.warning("no map arrived, so route.png is not drawn")
            return
        driven = np.reshape(self._driven, (-1, 2))
        layers = [
            Layer("first plan", ORANGE, "line", self._plan.poses[:, :2] if self._plan else []),
            Layer("driven", BLUE, "line", driven),
            Layer("unmapped obstacles", PINK, "dots", seen.points if seen else [], 2),
            Layer("start", GREEN, "dots", driven[:1], 8),
            Layer("goal", RED, "dots", [goal.pose[:2]] if goal else [], 8),
        ]
        draw_plan(self.out / "route.png", layers, grid, self.border)
