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
    options = [
        (max(journey, feeder.due - now) - _LOYALTY * (feeder is current), feeder)
        for feeder, journey in zip(feeders, journeys, strict=True)
        if journey < inf and feeder.shunned_until <= now
        if not can_explore or feeder.due - now - journey <= _SPARE_TIME * (1 + (feeder is current))
    ]
    return min(options, key=lambda option: option[0])[1] if options else None
