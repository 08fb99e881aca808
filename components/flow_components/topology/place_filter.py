"""Markov localization on a topological map: a probability for each place.

The arithmetic is that of the arrays it is given, so with `Fraction`s it is exact.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]


class PlaceFilter:
    """`ways` holds each pair of places such that the robot can go from the first to the second."""

    def __init__(self, belief: Numbers, ways: Iterable[tuple[int, int]]) -> None:
        self.belief = belief
        self._from, self._to = np.array(list(ways), np.intp).reshape(-1, 2).T
        self._exits = np.bincount(self._from, minlength=len(belief))

    def predict(self, leaves: Any, carried: Any = 0) -> None:
        """With the chance `leaves`, the robot has taken one of its place's ways, all alike.

        With the chance `carried`, it has then been put down anywhere.
        """
        leaving = self.belief * leaves * (self._exits > 0)
        moved = self.belief - leaving
        np.add.at(moved, self._to, leaving[self._from] / self._exits[self._from])
        self.belief = (1 - carried) * moved + carried * moved.sum() / len(moved)

    def correct(self, likelihoods: Numbers) -> None:
        """Bayes' rule, given each place's chance of what was seen. The impossible is ignored."""
        posterior = self.belief * likelihoods
        if (total := posterior.sum()) > 0:
            self.belief = posterior / total
