"""The component that decides where a robot with a map goes next in Ratslife."""

from math import dist, inf, isfinite
from typing import Annotated, Any

import flow
from flow_components.actions import Clear, Destination, Done, Progress
from flow_components.control.path_progress import metres_along
from flow_components.exploration import NextFrontier
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Path, PoseEstimate
from flow_components.ratslife.feeder_memory import FeederMemory, KnownFeeder
from flow_components.ratslife.meal_choice import choose_meal
from flow_components.ratslife.messages import RatSenses

_NOWHERE = (inf, inf)
_AT_FEEDER = 0.12  # metres
_ELSEWHERE = 0.5  # metres between two destinations that are not the same
_PATIENCE = 10.0  # seconds that it waits for a rival, before it takes a longer way or none
_ERRAND = 10.0  # seconds of driving to a frontier, within which it is never too far
_SHUN = 8.0  # seconds for which a feeder that could not be got to is passed over
_LOOK_AGAIN = 60.0  # seconds without exploring, when no frontier is left or near enough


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
        self._explores_from = -inf
        self._wants_another = False
        self._is_keeping_watch = False  # at a feeder until the next meal, as frontiers are too far
        self._energy = self._blocked_since = inf
        self._place: tuple[float, float] = _NOWHERE
        self._driving_to = self._place

    @flow.on(senses, pose, within=0.05)
    def remember(self, senses: RatSenses, estimate: PoseEstimate) -> None:
        self._memory.observe(estimate.pose, senses)
        if senses.energy > self._energy and self._is_keeping_watch:
            self._explores_from = self.now
        self._energy = senses.energy

    @flow.every("period")
    def decide(self) -> None:
        from flow_components.ratslife.journeys import Journeys

        grid, estimate, senses = self.map.latest, self.pose.latest, self.senses.latest
        if not (
            grid and estimate and senses and senses.energy > 0 and isfinite(sum(estimate.pose))
        ):
            self._stand()
            return
        if self._asking and self._asking.state == "active":
            return
        self._journeys = Journeys(grid, estimate.pose, self.radius, self.speed)
        self._choose()

    def _choose(self) -> None:
        feeders, journeys = self._memory.feeders, self._journeys
        can_explore = self.now >= self._explores_from
        self._target = target = choose_meal(
            feeders,
            [journeys.to(feeder.place) for feeder in feeders],
            self.now,
            self._target,
            can_explore=can_explore,
        )
        if target is None and can_explore:
            request = NextFrontier(stamp=self.now, another=self._wants_another)
            self._wants_another = False
            self._asking = self.choose.call(request, on_done=self._chosen)
        elif target is None or dist(target.place, journeys.start[:2]) < _AT_FEEDER:
            self._stand()
        else:
            self._go(Destination(stamp=self.now, pose=Pose2(*target.place)))

    def _chosen(self, call: flow.Call[Progress, Destination]) -> None:
        self._is_keeping_watch = call.result is not None and self._costs_a_meal(call.result.pose)
        if call.result is None or self._is_keeping_watch:
            self._explores_from = self.now + _LOOK_AGAIN
            self._choose()
        else:
            self._go(call.result)

    def _costs_a_meal(self, viewpoint: Pose2) -> bool:
        """Whether it would have to turn back before it got there, and so see nothing new."""
        there = self._journeys.to(viewpoint[:2])
        if not _ERRAND < there < inf:
            return False
        onward = self._journeys.starting_at(viewpoint)
        return any(
            feeder.latest < self.now + there + onward.to(feeder.place) < inf
            for feeder in self._memory.feeders
            if feeder.shunned_until <= self.now
        )

    def _go(self, destination: Destination) -> None:
        if dist(destination.pose[:2], self._place) > _ELSEWHERE:
            self._blocked_since = inf
        self._place = destination.pose[:2]
        self._asking = self.plan.call(destination, on_done=self._planned)

    def _planned(self, call: flow.Call[Progress, Path]) -> None:
        path = call.result
        metres = inf if path is None else metres_along(path.poses[:, :2])[-1]
        if metres / self.speed <= self._journeys.to(self._place) + _PATIENCE:
            self._blocked_since = inf
        else:
            # What shuts a way that the map shows open is a rival, which moves on or has already.
            self._blocked_since = min(self._blocked_since, self.now)
            if self._is_waiting():
                self.clear.call(Clear(stamp=self.now))
                if dist(self._driving_to, self._place) > _ELSEWHERE:
                    self._stand()
                return
        if path is None:
            self._stand()
            self._give_up()
        else:
            self._driving = self.follow.call(path, on_done=self._driven)
            self._driving_to = self._place

    def _is_waiting(self) -> bool:
        return 0 <= self.now - self._blocked_since < _PATIENCE

    def _driven(self, call: flow.Call[Progress, Done]) -> None:
        if call is not self._driving or self._is_waiting():  # a newer path took over, or will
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
