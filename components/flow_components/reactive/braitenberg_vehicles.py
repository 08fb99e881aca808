"""Braitenberg's vehicles (Vehicles, 1984): two sensors wired straight to two wheels."""

from math import copysign, sin, sqrt
from typing import Annotated, Literal

import numpy as np

import flow
from flow_components.control.free_travel import Points, free_travel
from flow_components.control.motion_limits import Twist
from flow_components.reactive.behavior import Behavior, Metres, ScanBehavior
from flow_components.reactive.messages import Light, light_vector

Vehicle = Literal["fear", "aggression", "love", "explorer"]

_MARGIN = 0.05  # metres at each side of the body, a little more than the guard keeps
_CORNERED, _FREE = 0.25, 0.75  # shares of `sight` that are clear ahead


def braitenberg(vehicle: Vehicle, left: float, right: float) -> tuple[float, float]:
    """The left and right wheels' speeds for the two stimuli. All run from 0 to 1."""
    if vehicle in ("aggression", "explorer"):  # the wires cross
        left, right = right, left
    if vehicle in ("love", "explorer"):  # the stimulus inhibits
        left, right = 1 - left, 1 - right
    return left, right


def light_stimuli(light: Light, level: float) -> tuple[float, float]:
    """`level`, pushed apart by the contrast, so that a far lamp steers as well as a near one."""
    sides = [
        (max(value, 0.0), sin(at)) for value, at in zip(light.levels, light.facings, strict=True)
    ]
    left = sum(value for value, side in sides if side > 1e-9)
    right = sum(value for value, side in sides if side < -1e-9)
    contrast = (left - right) / (left + right) if left + right else 0.0
    return min(max(level + contrast, 0.0), 1.0), min(max(level - contrast, 0.0), 1.0)


def proximities(points: Points, radius: float, sight: float) -> tuple[float, float]:
    """At the front left and front right: from 0 at `sight` from the body, to 1 on touching it."""
    points = points[points.real > 0]
    # What is abeam counts less than what is ahead, or no corridor could be entered.
    ranges = np.abs(points)
    nearness = np.clip(1 - (ranges - radius) / sight, 0, 1) * np.sqrt(points.real / ranges)
    is_left = points.imag > 0
    return float(nearness[is_left].max(initial=0)), float(nearness[~is_left].max(initial=0))


class LightFollower(Behavior):
    """A Braitenberg vehicle that drives to a light and rests there, or else charges or flees it."""

    vehicle: Vehicle = "love"
    """love and aggression turn to the light, fear and explorer from it. love and explorer slow."""
    bright: Annotated[float, flow.Bounds(gt=0, le=1e9)] = 6.0
    """The brightness that saturates the sensors. There, love comes to rest."""
    dark: Annotated[float, flow.Bounds(ge=0, le=1e9)] = 0.0
    """The brightness at or below which it asks for nothing."""

    light = flow.Input(Light, keep="latest")
    """Photocells, some facing left and some right. A stale or faulty reading gives a stop."""

    @flow.on(light)
    def react(self, light: Light) -> None:
        vector, twist = light_vector(light), None
        if vector is not None and abs(vector) > self.dark:
            level = min(sqrt(abs(vector) / self.bright), 1.0)  # which falls as 1 / distance
            left, right = braitenberg(self.vehicle, *light_stimuli(light, level))
            twist = Twist(self.speed * (left + right) / 2, self.max_turn_rate * (right - left))
        self._answer(light.stamp, twist)


class BraitenbergAvoider(ScanBehavior):
    """Roam, while whatever is near on one side slows the other side's wheel."""

    sight: Metres = 0.6
    """Metres from the body at which things begin to repel it."""

    def start(self) -> None:
        super().start()
        self._spin = 0.0

    def _reach(self) -> float:
        return self.radius + self.sight

    def _steer(self, points: Points) -> Twist:
        left, right = braitenberg("explorer", *proximities(points, self.radius, self.sight))
        # Head on, and in a corner, the two sides balance. Only memory breaks that tie.
        clear = free_travel(points, (1.0, 0.0, 0.0), self.radius + _MARGIN) / self.sight
        if clear > _FREE:
            self._spin = 0.0
        elif clear < _CORNERED and not self._spin:
            self._spin = copysign(self.max_turn_rate, right - left)
        if self._spin:
            return Twist(0.0, self._spin)
        return Twist(self.speed * (left + right) / 2, self.max_turn_rate * (right - left))
