"""The component that sends a robot over all of a floor."""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np

import flow
from flow_components.actions import Done, Progress
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Path, PoseEstimate, Reading, Scan
from flow_components.planning.obstacles import Obstacles

if TYPE_CHECKING:
    from flow_components.coverage.sweep import Sweep
    from flow_components.coverage.tour import Leg

_LEG = 12.0  # metres of strokes in each path
_WAIT = 10.0  # seconds, for the first map and pose
_MOST_FAILURES = 10  # in one place
_OBSTACLE_RANGE = 3.0  # metres from the lidar
_LOOK_ROUND = 1.0  # seconds between passes, in which the lidar shows again what is near


class CoveragePlanner(flow.Component):
    """Cover a mapped floor: in lanes, along its edges, and then wherever the robot has missed."""

    radius: Annotated[float, flow.Bounds(ge=0.02, le=5)] = 0.15
    """The radius of the robot, which covers what its body passes over (m)."""
    gap: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.045
    """Between the body and a wall that it follows (m). It must exceed the guard's margin."""
    overlap: Annotated[float, flow.Bounds(ge=0, le=5)] = 0.03
    """How much neighbouring lanes share (m), which is at most the radius."""
    ends_run: bool = True
    """Whether the run ends when the floor is covered, or the robot is stuck."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The floor. It is the one that is there when the first pose arrives."""
    pose = flow.Input(PoseEstimate)
    """The base's pose on the map at each scan, with that scan's stamp."""
    scan = flow.Input(Scan, optional=True)
    """Scans, which show the obstacles that the map lacks."""
    follow = flow.ActionClient(Path, Progress, Done)
    """A follower that keeps close to its path, as `SweepFollower` does."""

    path = flow.Output(Path)
    """Each part of the way, as the robot sets off on it."""
    obstacles = flow.Output(Obstacles)
    """The unmapped obstacles that each part avoids, in the map's frame."""
    covered = flow.Output(Reading)
    """After each part, the share of the mapped floor that the estimated poses have covered."""

    @flow.on_check
    def _check_overlap(self) -> None:
        if self.overlap > self.radius:
            raise flow.InputError(
                f"overlap is {self.overlap:g} m, which is more than the radius\n"
                f"  give at most {self.radius:g}"
            )

    def start(self) -> None:
        # Imported here, because numba and scipy are slow to import.
        import flow_components.coverage.sweep  # noqa: F401
        from flow_components.planning import route
        from flow_components.planning.unmapped_obstacles import UnmappedObstacles

        self._check_overlap()
        route.compile_kernels()
        self._seen = UnmappedObstacles(_OBSTACLE_RANGE)
        self._sweep: Sweep | None = None
        self._trail: list[tuple[float, float]] = []
        self._here: Pose2 | None = None
        self._has_begun = False
        self._remaining = math.inf  # metres of the leg, by the follower's last word
        self.after(_WAIT, self._say_what_is_missing)

    @flow.on(pose, scan, within=0.001)
    def observe(self, estimate: PoseEstimate, scan: Scan) -> None:
        self._seen.observe(scan, estimate.pose)

    @flow.on(pose)
    def move(self, estimate: PoseEstimate) -> None:
        if not math.isfinite(sum(estimate.pose)):
            return
        self._here = estimate.pose
        if self._sweep is not None:
            self._trail.append(estimate.pose[:2])
        elif not self._has_begun and self.map.latest is not None:
            self._begin(self.map.latest, estimate.pose)

    def _say_what_is_missing(self) -> None:
        if not self._has_begun:
            self.log.warning(f"still waiting for a {'map' if self.map.latest is None else 'pose'}")

    def _begin(self, grid: OccupancyGrid, start: Pose2) -> None:
        from flow_components.coverage.sweep import Sweep
        from flow_components.planning import NoRouteError

        self._has_begun = True
        try:
            self._sweep = Sweep(grid, start, self.radius, self.gap, self.overlap)
        except NoRouteError as error:
            self._end(str(error))
        else:
            self._trail.append(start[:2])
            self._drive_on()

    def _drive_on(self) -> None:
        from flow_components.coverage.sweep import PASSES, with_headings

        sweep, here = self._sweep, self._here
        assert sweep is not None
        assert here is not None
        sweep.visit(np.reshape(self._trail, (-1, 2)))
        self._trail.clear()
        self.covered.send(Reading(stamp=self.now, value=sweep.share_covered))
        seen = self._seen.points(sweep.cost_map, here)
        self.obstacles.send(Obstacles(stamp=self.now, points=seen.astype(np.float32)))
        if leg := sweep.next_leg(here, _LEG, seen):
            self._follow(leg, Path(stamp=self.now, poses=with_headings(leg.points)))
            return
        self.log.info(f"{sweep.share_covered:.0%} covered after {PASSES[sweep.passes_done - 1]}")
        if sweep.passes_done == len(PASSES):
            stuck = f"the robot is stuck at ({here.x:.2f}, {here.y:.2f})"
            self._end(stuck if sweep.is_stuck else None)
            return
        if sweep.passes_done == len(PASSES) - 1:
            self._seen.forget()  # a door that was shut may be open by now
        self.after(_LOOK_ROUND, self._drive_on)

    def _follow(self, leg: "Leg", path: Path) -> None:
        self._remaining = math.inf
        self.path.send(path)
        self.follow.call(path, on_feedback=self._note, on_done=lambda call: self._review(leg, call))

    def _note(self, progress: Progress) -> None:
        self._remaining = progress.remaining

    def _review(self, leg: "Leg", call: flow.Call[Progress, Done]) -> None:
        assert self._sweep is not None
        assert self._here is not None
        if call.state == "succeeded":
            self._sweep.finish(leg)
        else:
            self.log.info(f"going another way, since {call.reason}")
            self._sweep.abandon(leg, self._remaining, self._here)
        if self._sweep.failures >= _MOST_FAILURES:
            self._end(call.reason)
        else:
            self._drive_on()

    def _end(self, failure: str | None) -> None:
        self._sweep = None
        if failure is None:
            if self.ends_run:
                self.finish()
        elif self.ends_run:
            self.fail(failure)
        else:
            self.log.error(failure)
