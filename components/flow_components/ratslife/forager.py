"""The component that decides where a robot with a map goes next in Ratslife."""

from math import dist, inf, isfinite
from typing import Annotated, Any

import flow
from flow_components.actions import Clear, Destination, Done, Progress
from flow_components.exploration import NextFrontier
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Path, PoseEstimate
from flow_components.ratslife.feeder_memory import FeederMemory, KnownFeeder
from flow_components.ratslife.meal_choice import choose_meal
from flow_components.ratslife.messages import RatSenses

_AT_FEEDER = 0.12  # metres
_SLACK = 0.3  # metres that a place may lie from open floor
_SHUN = 8.0  # seconds for which a feeder that could not be got to is passed over
_LOOK_AGAIN = 60.0  # seconds after the last frontier, by when a rival may have left a doorway


class Forager(flow.Component):
    """Remember feeders on a map, go to the one that will feed soonest, and explore in between."""

    rest: Annotated[float, flow.Bounds(ge=0, le=1e7)] = 180.0
    """Seconds that a feeder takes to refill, by the rules of the game."""
    speed: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.3
    """Metres a second, to tell how long a journey takes."""
    radius: Annotated[float, flow.Bounds(ge=0.02, le=5)] = 0.15
    """The robot's, in metres."""
    period: Annotated[float, flow.Bounds(ge=0.1, le=60)] = 1.0
    """Seconds between decisions."""

    senses = flow.Input(RatSenses)
    """Its energy, and the feeders in sight."""
    pose = flow.Input(PoseEstimate)
    """The base's pose on the map, at about the stamp of each of `senses`."""
    map = flow.Input(OccupancyGrid, keep="latest")
    """The map so far."""
    choose = flow.ActionClient(NextFrontier, Progress, Destination)
    """A `FrontierFinder`."""
    plan = flow.ActionClient(Destination, Progress, Path)
    """A planner."""
    clear = flow.ActionClient(Clear, Progress, Done)
    """Makes the planner forget obstacles, such as a rival that has since moved on."""
    follow = flow.ActionClient(Path, Progress, Done)
    """A path follower."""

    def start(self) -> None:
        from flow_components.planning import route  # late, since it loads numba

        route.compile_kernels()
        self._memory = FeederMemory(self.rest)
        self._target: KnownFeeder | None = None
        self._asking: flow.Call[Progress, Any] | None = None
        self._driving: flow.Call[Progress, Done] | None = None
        self._explored_at = -inf
        self._wants_another = False

    @flow.on(senses, pose, within=0.05)
    def remember(self, senses: RatSenses, estimate: PoseEstimate) -> None:
        self._memory.observe(estimate.pose, senses)

    @flow.every("period")
    def decide(self) -> None:
        grid, estimate, senses = self.map.latest, self.pose.latest, self.senses.latest
        if not (
            grid and estimate and senses and senses.energy > 0 and isfinite(sum(estimate.pose))
        ):
            self._stand()
            return
        if self._asking and self._asking.state == "active":
            return
        can_explore = self.now - self._explored_at > _LOOK_AGAIN
        journeys = self._journeys(grid, estimate.pose)
        self._target = target = choose_meal(
            self._memory.feeders, journeys, self.now, self._target, can_explore=can_explore
        )
        if target is None and can_explore:
            request = NextFrontier(stamp=self.now, another=self._wants_another)
            self._wants_another = False
            self._asking = self.choose.call(request, on_done=self._chosen)
        elif target is None or dist(target.place, estimate.pose[:2]) < _AT_FEEDER:
            self._stand()
        else:
            self._go(Destination(stamp=self.now, pose=Pose2(*target.place)))

    def _journeys(self, grid: OccupancyGrid, pose: Pose2) -> list[float]:
        """Seconds of driving to each feeder."""
        from flow_components.planning import CostMap, dijkstra
        from flow_components.planning.route import nearest_open

        feeders = self._memory.feeders
        costs = CostMap(grid, self.radius, comfort=0)
        if not feeders or (here := nearest_open(costs, pose, _SLACK + self.radius)) is None:
            return [inf] * len(feeders)
        seconds = dijkstra(costs.search, here) * costs.resolution / self.speed
        cells = [nearest_open(costs, Pose2(*feeder.place), _SLACK) for feeder in feeders]
        return [inf if cell is None else float(seconds[cell]) for cell in cells]

    def _chosen(self, call: flow.Call[Progress, Destination]) -> None:
        if call.result is None:
            self._explored_at = self.now
            self._stand()
        else:
            self._go(call.result)

    def _go(self, destination: Destination) -> None:
        self._asking = self.plan.call(destination, on_done=self._planned)

    def _planned(self, call: flow.Call[Progress, Path]) -> None:
        if call.result is None:
            self._stand()
            self._give_up()
        else:
            self._driving = self.follow.call(call.result, on_done=self._driven)

    def _driven(self, call: flow.Call[Progress, Done]) -> None:
        if call is not self._driving:  # a newer path took over
            return
        if call.result is None:
            self._give_up()
        self._wants_another |= self._target is None

    def _give_up(self) -> None:
        if self._target is None:
            self._wants_another = True
        else:
            self._target.shunned_until = self.now + _SHUN
        self.clear.call(Clear(stamp=self.now))

    def _stand(self) -> None:
        for call in (self._asking, self._driving):
            if call is not None:
                call.cancel()
