"""The rules of Ratslife: energy runs down, and feeders give it back and then rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import dist

Place = tuple[float, float]


@dataclass
class Life:
    born: float
    dies: float
    """Unless it eats again."""
    meals: list[tuple[float, int]] = field(default_factory=list)
    """The time and the feeder of each."""


class FeedingGame:
    """Energy is in seconds of life. A ready feeder feeds the nearest living robot in `reach`."""

    def __init__(
        self, feeders: Sequence[Place], *, energy: float, meal: float, rest: float, reach: float
    ) -> None:
        self.feeders = tuple(feeders)
        self.lives: dict[str, Life] = {}
        self.ready_at = [-float("inf")] * len(feeders)
        self._energy, self._meal, self._rest, self._reach = energy, meal, rest, reach

    def step(self, now: float, robots: Mapping[str, Place]) -> None:
        """A robot's life begins at the first step that names it."""
        for name in robots:
            self.lives.setdefault(name, Life(now, now + self._energy))
        living = [(name, place) for name, place in robots.items() if self.lives[name].dies > now]
        for index, feeder in enumerate(self.feeders):
            if living and self.ready_at[index] <= now:
                metres, name = min((dist(place, feeder), name) for name, place in living)
                if metres <= self._reach:
                    self.lives[name].dies += self._meal
                    self.lives[name].meals.append((now, index))
                    self.ready_at[index] = now + self._rest

    def energy(self, name: str, now: float) -> float:
        return max(self.lives[name].dies - now, 0.0)

    def winner(self, now: float) -> str | None:
        """Who has outlived all the others by now, if anybody has."""
        ends = {name: min(life.dies, now) for name, life in self.lives.items()}
        last = [name for name, end in ends.items() if end == max(ends.values())]
        return last[0] if len(last) == 1 else None
