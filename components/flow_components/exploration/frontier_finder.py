"""The component that says where to explore next."""

import math
from typing import Annotated

import numpy as np

import flow
from flow_components.actions import Destination, Progress
from flow_components.exploration.exploration_tree import NextFrontier
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, PoseEstimate
from flow_components.planning import Obstacles

_PATIENCE = 30.0  # seconds, for the first map and pose
_LISTED = 5  # places, in the warning about frontiers that were given up


class FrontierFinder(flow.Component):
    """Choose where to drive next, so as to see what the map does not show yet."""

    radius: Annotated[float, flow.Bounds(ge=0.02, le=5)] = 0.15
    """The robot's radius (m)."""
    margin: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.04
    """The planner's least gap between the body and an obstacle (m)."""
    entry_margin: Annotated[float, flow.Bounds(ge=0, le=0.5)] = 0.07
    """The gap on each side that a way into a new place must leave (m)."""
    reach: Annotated[float, flow.Bounds(ge=0.3, le=10)] = 1.5
    """From how far beyond its radius the robot may look at a frontier (m)."""
    shortest: Annotated[float, flow.Bounds(ge=0, le=10)] = 0.3
    """The shortest frontier that is worth a look (m)."""
    map_wait: Annotated[float, flow.Bounds(ge=0, le=600)] = 3.0
    """How long to wait at a viewpoint for a map that shows the view (s)."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map so far."""
    pose = flow.Input(PoseEstimate, keep="latest")
    """The base's pose on the map."""
    obstacles = flow.Input(Obstacles, keep="latest", optional=True)
    """What the planner avoids and the map lacks, in the map's frame."""
    choose = flow.Action(NextFrontier, Progress, Destination)
    """Give a pose that faces a frontier: the same one until that is seen. Fails if none is left."""

    goal = flow.Output(Destination)
    """Each new viewpoint."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.exploration.explorer import Explorer, compile_kernels

        compile_kernels()
        self._explorer = Explorer(
            self.radius,
            margin=self.margin,
            entry_margin=self.entry_margin,
            reach=self.reach,
            shortest=self.shortest,
        )
        self._viewpoint: Pose2 | None = None
        self._wants_a_new_map = False

    def stop(self) -> None:
        if len(left := self._explorer.given_up):
            places = ", ".join(f"({x:.1f}, {y:.1f})" for x, y in left[:_LISTED])
            self.log.warning(
                f"the robot could not get to, or see past, {len(left)} of the map's frontiers: "
                + places
                + (", ..." if len(left) > _LISTED else "")
            )

    @flow.on(choose)
    def accept(self, goal: flow.Goal[NextFrontier, Progress, Destination]) -> None:
        self._wants_a_new_map = goal.request.another and self._explorer.has_a_frontier
        if goal.request.another:
            self._explorer.postpone()
        self._answer()
        if goal.is_active:
            wait = self.map_wait if self._wants_a_new_map else _PATIENCE
            self.after(wait, lambda: self._stop_waiting(goal))

    @flow.on(map)
    def replace_map(self, _: OccupancyGrid) -> None:
        self._wants_a_new_map = False
        self._answer()

    @flow.on(pose)
    def move(self, _: PoseEstimate) -> None:
        self._answer()

    def _stop_waiting(self, goal: flow.Goal[NextFrontier, Progress, Destination]) -> None:
        if goal.is_active:
            self._wants_a_new_map = False
            self._answer()
        if goal.is_active:
            # To fail only the goal would say that all has been explored.
            self.fail(f"no {'map' if self.map.latest is None else 'pose'} came to explore with")

    def _answer(self) -> None:
        goal, grid, estimate = self.choose.current, self.map.latest, self.pose.latest
        if goal is None or grid is None or estimate is None or self._wants_a_new_map:
            return
        if not math.isfinite(sum(estimate.pose)):
            return
        seen = self.obstacles.latest
        obstacles = np.empty((0, 2)) if seen is None else seen.points.astype(np.float64)
        viewpoint = self._explorer.choose(grid, estimate.pose, self.now, obstacles)
        if viewpoint is None:
            if self._explorer.is_stuck_at_start:
                self.fail(
                    "the robot cannot get away from its start\n"
                    "  give it more room there, and see that its wheels turn"
                )
            goal.fail("no frontier is left")
            return
        destination = Destination(stamp=self.now, pose=viewpoint)
        if viewpoint != self._viewpoint:
            self._viewpoint = viewpoint
            self.goal.send(destination)
        goal.succeed(destination)
