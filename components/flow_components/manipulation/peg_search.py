"""Finding a hole by touch: press, slide along a spiral until the peg drops, and give way."""

from math import cos, hypot, sin, tau
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats

_SUNK = 0.001  # metres below where it first touched: the peg is in the hole's mouth
_FIRM = 0.7  # of the pressing force
_SEATED = 0.3  # seconds of firm contact in the hole
_DEEP_ENOUGH = 0.9  # of the depth


class PegSearch:
    """An admittance controller that moves `target`, the peg's end, with z up.

    The spiral is Archimedes', so it passes within half its `pitch` of every point. `surface` is
    roughly the height of the hole's mouth, and the settings are those of `PegInserter`.
    """

    target: Floats
    phase: Literal["approach", "search", "insert", "seated", "failed"]
    reason: str
    """Why it failed."""

    def __init__(
        self,
        target: ArrayLike,
        surface: float,
        depth: float,
        *,
        press: float = 5.0,
        admittance: float = 0.0008,
        pitch: float = 0.00035,
        speed: float = 0.006,
        radius: float = 0.005,
    ) -> None:
        self.target, self.phase, self.reason = np.array(target, np.float64), "approach", ""
        self._surface, self._depth = surface, depth
        self._press, self._admittance = press, admittance
        self._pitch, self._speed, self._radius = pitch, speed, radius
        self._centre = self.target[:2].copy()
        self._angle = self._firm_for = 0.0

    @property
    def _sunk(self) -> float:
        return self._surface - float(self.target[2])

    def step(self, force: ArrayLike, seconds: float) -> None:
        """Answer the force, in newtons, that the world puts on the peg."""
        force = np.asarray(force, np.float64)
        if self.phase in ("seated", "failed"):
            return
        if not np.isfinite(force).all():
            self._fail("the force is not finite")
            return
        is_firm = force[2] >= _FIRM * self._press
        self.target[2] += self._admittance * (force[2] - self._press) * seconds
        if self.phase == "approach":
            if is_firm:
                self.phase, self._surface = "search", float(self.target[2])
            elif self._sunk > self._depth / 2:  # it went straight in
                self.phase = "insert"
        elif self.phase == "search":
            if self._sunk > _SUNK:
                self.phase = "insert"
            elif is_firm:
                self._slide(self._speed * seconds)
        elif self.phase == "insert":
            self.target[:2] += self._admittance * force[:2] * seconds
            self._firm_for = self._firm_for + seconds if is_firm else 0.0
            if self._firm_for >= _SEATED and self._sunk >= _DEEP_ENOUGH * self._depth:
                self.phase = "seated"
            elif self._firm_for >= _SEATED:
                self._fail(f"the peg jammed {1000 * self._sunk:.1f} mm in")
            elif self._sunk > 1.5 * self._depth:
                self._fail(f"the peg met nothing in {1000 * self._sunk:.0f} mm")

    def _slide(self, distance: float) -> None:
        growth = self._pitch / tau
        # Near the centre the turn is limited, or the arm would cut across the first rings.
        self._angle += min(distance / (growth * hypot(1, self._angle)), distance / self._pitch / 2)
        out = growth * self._angle
        self.target[:2] = self._centre + out * np.array([cos(self._angle), sin(self._angle)])
        if out > self._radius:
            self._fail(f"there is no hole within {1000 * self._radius:g} mm")

    def _fail(self, reason: str) -> None:
        self.phase, self.reason = "failed", reason
