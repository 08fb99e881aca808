"""When to play each message of a recording, whose stamps cannot all be trusted."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import median_low
from typing import TypeVar

import flow

M = TypeVar("M", bound=flow.Message)

_JITTER = 2.0  # seconds that stamps may step either way without meaning anything
_LOOK_AHEAD = 4  # a damaged line can give two messages
_SAME_SESSION = 300.0  # seconds between a recording's start and the graph's clock, at most


def paced(
    messages: Iterable[M], max_gap: float, now: float, speed: float
) -> Iterator[tuple[float, M]]:
    """As `schedule`, for a player that begins `now`, at `speed` times real time.

    Recordings that were made together stay in step. One from another time than the clock's, which
    another recording or another host has set, begins at once.
    """
    origin = None
    for recorded, message in schedule(messages, max_gap):
        if origin is None:
            origin = now if abs(recorded - now) <= _SAME_SESSION else recorded
        yield now + (recorded - origin) / speed, message


def schedule(messages: Iterable[M], max_gap: float) -> Iterator[tuple[float, M]]:
    """Each message, with the time on the graph's clock at which it is due.

    That is its stamp, until the stamps leap back, or ahead by more than `max_gap` seconds: such a
    leap takes no time. A stray stamp, from which the next ones come back, is not waited for.
    """
    source = iter(messages)
    window = deque(islice(source, 1 + _LOOK_AHEAD))
    if not window:
        return
    last, skipped = window[0].stamp, 0.0
    usual = median_low(message.stamp for message in window)
    if abs(last - usual) > max(max_gap, _JITTER):
        last = usual
    while window:
        message = window.popleft()
        step = message.stamp - last
        stray = abs(step) > _JITTER and any(
            abs(later.stamp - last) < abs(step) / 2 for later in window
        )
        if not stray:
            if not -_JITTER <= step <= max_gap:
                skipped += step
            last = message.stamp
        yield last - skipped, message
        window.extend(islice(source, 1))
