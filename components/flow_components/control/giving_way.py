"""Keep out of the way of things that move. All is in the base's frame.

Each manoeuvre is played forward for some seconds, with every moving obstacle keeping its velocity.
To stop is not always safe, since a walker may be heading for the very spot.
"""

import math
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.control.motion_limits import MotionLimits, Twist
from flow_components.kernel import kernel

_STEP, _STEPS = 0.1, 35  # seconds, and how many of them are played
_DOUBT = 0.1  # of the way that an obstacle is expected to go, by which it is given more room
_LOOKAHEAD = 0.3  # metres
_TURN_GAIN = 4.0  # per second
_TURN_FIRST = 0.9  # radians; a target further round than this is faced before driving
_GUARD_GAP = 0.04  # metres beyond the margin, at which the collision guard would stop the robot
_SHARES = (0.6, 0.3, 0.0)  # of the top speed, to go on along the path with
_REVERSE = 0.6  # of the top speed
_REFUGES = np.array(
    [
        (metres * math.cos(bearing), metres * math.sin(bearing))
        for metres in (0.3, 0.6, 1.0)
        for bearing in np.arange(16) * math.tau / 16
    ]
)
# What things cost, beside a second spent 0.1 m too near an obstacle, which costs about 1.
_WAITING = 0.02  # standing still on the path
_LEAVING, _A_METRE = 0.05, 0.05  # making for a refuge, and each metre to it
_BACKING = 0.03  # doing so in reverse
_WAVERING = 0.1  # each metre from the refuge that was chosen last time
_NOTHING = np.empty((0, 2))


class Manoeuvre(NamedTuple):
    twist: Twist | None
    refuge: Floats | None = None
    """The place off the path that it is making for, if there is one."""


def give_way(
    wanted: Twist | None,
    path: Floats,
    obstacles: Floats,
    moving: Floats,
    current: Twist,
    refuge: Floats | None,
    gap: float,
    limits: MotionLimits,
) -> Manoeuvre:
    """`wanted` if that keeps `gap` from all that moves, and otherwise the least risky thing to do.

    `wanted` follows `path`, or is None if that is blocked. `moving` has rows of x, y, vx, vy and
    radius. `refuge` is the one that was chosen last time.
    """
    abilities = float(limits.max_turn_rate), float(limits.acceleration)
    room = limits.room + _GUARD_GAP
    near = obstacles[np.hypot(obstacles[:, 0], obstacles[:, 1]) < 1.2 + room]

    def play(way: Floats, share: float, walls: Floats) -> tuple[float, Twist]:
        top = float(share * limits.max_speed)
        places, speed, turn_rate = _drive(way, top, float(current.speed), *abilities)
        if _comes_too_near(places, walls, room):
            return math.inf, Twist()
        return _risk(places, moving, float(limits.radius), float(gap)), Twist(speed, turn_rate)

    path = np.ascontiguousarray(path)
    least, best = play(path, 0.0 if wanted is None else 1.0, _NOTHING)[0], Manoeuvre(wanted)
    if not least:
        return best
    for share in _SHARES if wanted is not None else ():
        cost = play(path, share, _NOTHING)[0] + _WAITING * (1 - share)
        if cost < least and wanted is not None:
            slower = min(share * limits.max_speed / wanted.speed, 1.0) if wanted.speed > 0 else 1.0
            least, best = cost, Manoeuvre(Twist(slower * wanted.speed, slower * wanted.turn_rate))
    for place in _REFUGES if refuge is None else np.vstack([refuge, _REFUGES]):
        price = _LEAVING + _A_METRE * math.hypot(*place)
        price += 0.0 if refuge is None else _WAVERING * math.dist(place, refuge)
        for share in (1.0, -_REVERSE) if place[0] < 0.1 else (1.0,):
            if (cost := price + _BACKING * (share < 0)) < least:
                risk, twist = play(place[None], share, near)
                if cost + risk < least:
                    least, best = cost + risk, Manoeuvre(twist, place)
    return best


def compile_kernels() -> None:
    path, moving = np.ones((1, 2)), np.ones((1, 5))
    give_way(None, path, _NOTHING, moving, Twist(), None, 0.1, MotionLimits())


@kernel
def _drive(
    way: Floats, top: float, speed: float, max_turn_rate: float, acceleration: float
) -> tuple[Floats, float, float]:
    """The places passed in pursuing `way`, backwards if `top` is below 0, and the first twist."""
    places = np.empty((_STEPS, 2))
    x = y = heading = first_speed = first_turn_rate = 0.0
    aim, last = 0, len(way) - 1
    for step in range(_STEPS):
        while aim < last and math.hypot(way[aim, 0] - x, way[aim, 1] - y) < _LOOKAHEAD:
            aim += 1
        dx, dy = way[aim, 0] - x, way[aim, 1] - y
        distance, wish, turn_rate = math.hypot(dx, dy), 0.0, 0.0
        if distance > 0.05 and top:
            bearing = math.atan2(dy, dx) - heading + (math.pi if top < 0 else 0.0)
            bearing = (bearing + math.pi) % math.tau - math.pi
            turn_rate = min(max(_TURN_GAIN * bearing, -max_turn_rate), max_turn_rate)
            if abs(bearing) < _TURN_FIRST:
                most = min(abs(top), math.sqrt(acceleration * distance))
                wish = math.copysign(most, top) * math.cos(bearing)
        if not step:
            first_speed, first_turn_rate = wish, turn_rate
        speed += min(max(wish - speed, -acceleration * _STEP), acceleration * _STEP)
        x, y = x + speed * _STEP * math.cos(heading), y + speed * _STEP * math.sin(heading)
        heading += turn_rate * _STEP
        places[step, 0], places[step, 1] = x, y
    return places, first_speed, first_turn_rate


@kernel
def _comes_too_near(places: Floats, obstacles: Floats, room: float) -> bool:
    """A robot that is within `room` of a point already may move, if that brings it no nearer."""
    for index in range(len(obstacles)):
        x, y = obstacles[index, 0], obstacles[index, 1]
        limit = min(room, math.hypot(x, y) - 0.005) ** 2
        for step in range(len(places)):
            if (places[step, 0] - x) ** 2 + (places[step, 1] - y) ** 2 < limit:
                return True
    return False


@kernel
def _risk(places: Floats, moving: Floats, radius: float, gap: float) -> float:
    """The squared depth within each obstacle's room, summed over time. Sooner counts for more."""
    risk = 0.0
    for index in range(len(moving)):
        x, y, vx, vy, size = moving[index]
        for step in range(len(places)):
            time = (step + 1) * _STEP
            apart = math.hypot(x + vx * time - places[step, 0], y + vy * time - places[step, 1])
            depth = radius + size + gap + _DOUBT * math.hypot(vx, vy) * time - apart
            if depth > 0:
                risk += (depth / 0.1) ** 2 * _STEP / (1 + time) ** 2
    return risk
