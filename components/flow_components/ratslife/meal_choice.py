"""Which feeder to go to, if exploring is not a better use of the time."""

from collections.abc import Sequence
from math import inf

from flow_components.ratslife.feeder_memory import KnownFeeder

_LOYALTY = 3.0  # seconds by which another feeder must beat the one already chosen
_SPARE_TIME = 10.0  # seconds of waiting at a feeder, beyond which it would rather explore


def choose_meal(
    feeders: Sequence[KnownFeeder],
    journeys: Sequence[float],
    now: float,
    current: KnownFeeder | None = None,
    *,
    can_explore: bool = False,
) -> KnownFeeder | None:
    """The feeder that gives a meal soonest, given the seconds of driving to each."""
    options = []
    for feeder, journey in zip(feeders, journeys, strict=True):
        # It leaves off exploring only for a sure meal. A guess slips at each look at an empty
        # feeder, and the robot would shuttle between that and the frontier.
        wait = (feeder.latest if can_explore else feeder.due) - now
        is_early = can_explore and wait - journey > _SPARE_TIME * (1 + (feeder is current))
        if journey < inf and feeder.shunned_until <= now and not is_early:
            options.append((max(journey, wait) - _LOYALTY * (feeder is current), feeder))
    return min(options, key=lambda option: option[0])[1] if options else None
