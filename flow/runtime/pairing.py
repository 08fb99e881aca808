"""Match messages from several inputs by their stamps."""

from collections import deque
from collections.abc import Callable
from typing import Any

from flow.message import Message
from flow.ports import Input

# Unmatched messages for each input. One that keeps all may be several full queues ahead.
_HELD, _HELD_IF_ALL = 256, 1024


class Pairing:
    """Calls the handler as soon as a match exists, with the nearest stamps that have come."""

    def __init__(
        self, inputs: list[Input[Any]], within: float, handler: Callable[..., object]
    ) -> None:
        sizes = [_HELD_IF_ALL if port.keep == "all" else _HELD for port in inputs]
        if not all(port.wired for port in inputs):
            sizes = [1] * len(inputs)  # or images would pile up for a match that never comes
        self._waiting: list[deque[Message]] = [deque(maxlen=size) for size in sizes]
        self._within = within
        self._handler = handler

    def offer(self, position: int, message: Message) -> object:
        """Returns what the handler did, if it was called."""
        self._waiting[position].append(message)
        if not all(self._waiting):
            return None
        chosen = [
            min(reversed(range(len(held))), key=lambda i: abs(held[i].stamp - message.stamp))
            for held in self._waiting
        ]
        match = [held[index] for held, index in zip(self._waiting, chosen, strict=True)]
        stamps = [part.stamp for part in match]
        if not max(stamps) - min(stamps) <= self._within:
            return None
        # What came before a match is dropped with it, so matches never go back in time.
        for held, index in zip(self._waiting, chosen, strict=True):
            for _ in range(index + 1):
                held.popleft()
        return self._handler(*match)
