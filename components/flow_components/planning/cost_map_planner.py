"""What the components that plan on a cost map share, which makes them interchangeable."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np

import flow
from flow_components.actions import Clear, Destination, Done, Progress
from flow_components.messages import OccupancyGrid, Path, PoseEstimate, Scan
from flow_components.planning.obstacles import Obstacles

if TYPE_CHECKING:
    from flow_components.planning.cost_map import CostMap
    from flow_components.planning.grid_search import Cell, GridPath
    from flow_components.planning.replanning import Replanner

_WAIT = 10.0  # seconds, for the first map and pose
# Failed searches after which `clear` no longer forgets the obstacles. A robot that forgot every
# time would shuttle between two shut doors for ever.
_BENEFIT_OF_THE_DOUBT = 3


class CostMapPlanner(flow.Component):
    """All of a planner but its search. Subclasses write `_find_way`, or `_make_replanner`."""

    radius: Annotated[float, flow.Bounds(ge=0.02, le=5)] = 0.15
    """The robot's radius (m)."""
    margin: Annotated[float, flow.Bounds(ge=0, le=1)] = 0.04
    """The least gap between the body and an obstacle (m)."""
    comfort: Annotated[float, flow.Bounds(ge=0, le=3)] = 0.5
    """The gap that a path keeps where it can (m)."""
    tolerance: Annotated[float, flow.Bounds(ge=0, le=5)] = 0.15
    """How far a goal with too little room may be moved (m)."""
    allow_unknown: bool = False
    """Whether a path may cross unmapped cells, at twice the cost. Otherwise they are walls."""
    obstacle_range: Annotated[float, flow.Bounds(gt=0, le=30)] = 3.0
    """How far from the lidar obstacles are noted and cleared (m)."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map. A later one, of any size, replaces it."""
    pose = flow.Input(PoseEstimate)
    """The base's pose on the map at each scan, with that scan's stamp."""
    scan = flow.Input(Scan, optional=True)
    """Scans, which show the obstacles that the map lacks."""
    plan = flow.Action(Destination, Progress, Path)
    """Plan from the latest pose, or fail with the reason."""
    clear = flow.Action(Clear, Progress, Done)
    """Forget the obstacles that the map lacks, unless they keep cutting off the same goal."""

    path = flow.Output(Path)
    """Each path that was planned."""
    obstacles = flow.Output(Obstacles)
    """The unmapped obstacles that each plan knew of, in the map's frame."""

    def start(self) -> None:
        # Imported here, because numba is slow to import and `flow check` does not need it.
        from flow_components.planning.route import compile_kernels
        from flow_components.planning.unmapped_obstacles import UnmappedObstacles

        compile_kernels()
        self._seen = UnmappedObstacles(self.obstacle_range)
        self._replanner = self._make_replanner()
        self._cost_map: CostMap | None = None

    def _make_replanner(self) -> "Replanner":
        from flow_components.planning.replanning import Replanner
        from flow_components.planning.route import plan_route

        return Replanner(partial(plan_route, tolerance=self.tolerance, search=self._find_way))

    def _find_way(self, costs: "CostMap", first: "Cell", last: "Cell") -> "GridPath | None":
        """Search `costs`, which is `self._cost_map` with the obstacles that have been seen."""
        raise NotImplementedError

    @flow.on(map)
    def replace_map(self, _: OccupancyGrid) -> None:
        self._cost_map = None  # inflated when a plan needs it, since SLAM sends many
        self._answer()

    @flow.on(pose)
    def move(self, _: PoseEstimate) -> None:
        self._answer()

    @flow.on(pose, scan, within=0.001)
    def observe(self, estimate: PoseEstimate, scan: Scan) -> None:
        self._seen.observe(scan, estimate.pose)

    @flow.on(clear)
    def forget(self, goal: flow.Goal[Clear, Progress, Done]) -> None:
        if self._replanner.failures <= _BENEFIT_OF_THE_DOUBT:
            self._seen.forget()
        self._replanner.forget()
        goal.succeed(Done(stamp=self.now))

    @flow.on(plan)
    def accept(self, goal: flow.Goal[Destination, Progress, Path]) -> None:
        self._answer()
        if goal.is_active:
            self.after(_WAIT, lambda: goal.fail(self._what_is_missing()))

    def _what_is_missing(self) -> str:
        missing = "map" if self.map.latest is None else "pose"
        return f"no {missing} reached the planner in {_WAIT:g} s"

    def _answer(self) -> None:
        goal, grid, estimate = self.plan.current, self.map.latest, self.pose.latest
        if goal is None or grid is None or estimate is None:
            return
        from flow_components.planning import CostMap, NoRouteError

        cost_map = self._cost_map = self._cost_map or CostMap(
            grid, self.radius, self.margin, comfort=self.comfort, allow_unknown=self.allow_unknown
        )
        seen = self._seen.points(cost_map, estimate.pose)
        self.obstacles.send(Obstacles(stamp=self.now, points=seen.astype(np.float32)))
        stops = (*goal.request.via, goal.request.pose)
        try:
            poses = self._replanner.plan(cost_map, seen, estimate.pose, stops, self.now)
        except NoRouteError as error:
            goal.fail(str(error))
            return
        path = Path(stamp=self.now, poses=poses)
        self.path.send(path)
        goal.succeed(path)
