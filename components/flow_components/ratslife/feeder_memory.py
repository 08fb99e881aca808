"""Where the feeders that a robot has seen are, and when each should next have a meal."""

from dataclasses import dataclass
from math import dist, inf, isfinite

from flow_components.geometry import Pose2
from flow_components.ratslife.messages import RatSenses

_SAME_FEEDER = 0.5  # metres
_NEWEST_SHARE = 0.1  # of a sighting in a feeder's place, which so follows a map that is corrected


@dataclass(eq=False)
class KnownFeeder:
    place: tuple[float, float]
    earliest: float
    latest: float
    """Its next meal comes between these two times, unless a rival has had it unseen."""
    sightings: int = 0
    shunned_until: float = -inf

    @property
    def due(self) -> float:
        return (self.earliest + self.latest) / 2


class FeederMemory:
    """`rest` is the rule of the game: the seconds that a feeder takes to refill."""

    def __init__(self, rest: float) -> None:
        self._rest = rest
        self.feeders: list[KnownFeeder] = []

    def observe(self, pose: Pose2, senses: RatSenses) -> None:
        now = senses.stamp
        for metres, bearing, ready in zip(
            senses.ranges, senses.bearings, senses.ready, strict=True
        ):
            if not isfinite(metres + bearing + sum(pose)):
                continue
            x, y, _ = pose.compose(Pose2(heading=bearing)).compose(Pose2(metres))
            feeder = self._recognise(x, y, now)
            if ready:
                feeder.earliest = feeder.latest = now
            elif now >= feeder.latest:  # it has had a meal since, and somebody took it
                feeder.earliest = max(feeder.earliest + self._rest, now)
                feeder.latest = now + self._rest
            else:
                feeder.earliest = max(feeder.earliest, now)

    def _recognise(self, x: float, y: float, now: float) -> KnownFeeder:
        feeder = min(self.feeders, key=lambda known: dist(known.place, (x, y)), default=None)
        if feeder is None or dist(feeder.place, (x, y)) > _SAME_FEEDER:
            feeder = KnownFeeder((x, y), now, now + self._rest)
            self.feeders.append(feeder)
        feeder.sightings += 1
        share, (old_x, old_y) = max(1 / feeder.sightings, _NEWEST_SHARE), feeder.place
        feeder.place = old_x + share * (x - old_x), old_y + share * (y - old_y)
        return feeder
