"""Hybrid A* (Dolgov, Thrun, Montemerlo and Diebel, 2008): a search over arcs that a car can drive.

Lengths are in cells, with x along the columns. Each bin of place, heading and gear keeps the exact
pose of the cheapest way into it. Near the goal, Reeds-Shepp curves try to reach it exactly.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel
from flow_components.planning.car.curves import Curve, candidates, drive

Place = tuple[float, float, float]
"""x, y and heading."""

_REVERSING = 2.0  # times the cost of going forward
_STEERING = 0.2  # added to that factor at full lock
_SWINGING = 0.4  # steps, for a swing of the steering to full lock, so that a path does not weave
_GREED = 1.5  # the weight of the estimate, which gives up a little length for much speed
_CHECKED_EVERY = 0.5  # cells along an arc
_SHOT_RANGE = 6.0  # turning radii from the goal, within which curves to it are tried
_SHOTS = 3  # curves tried from each pose
_ESCAPE_COST = 100.0  # of a forbidden cell that is crossed to get away from the start
_NEGLIGIBLE = 1e-6
_LOCKS = (0.0, 0.5, -0.5, 1.0, -1.0)  # the arcs' steering, as shares of the tightest curvature
_BINS_A_STEP = 1.5  # so that an arc always leaves its bin, even along the diagonal
_BINS_A_TURN = 2.5  # bins of heading that an arc at full lock turns through


class Ground(NamedTuple):
    costs: NDArray[np.float32]
    """For each cell: from 1 to infinity, which the outermost ones must be."""
    clearance: NDArray[np.float32]
    """For each cell, the distance to the nearest obstacle."""
    start: Place
    escape: float
    """So near the start, a forbidden cell may be crossed if it has no less room than the start."""


class Car(NamedTuple):
    turning_radius: float
    step: float
    """The length of each arc."""
    gear_change: float
    """What stopping to reverse costs."""
    overrun: float
    """The room that it needs beyond a place where it does so."""


@kernel
def _cost_at(ground: Ground, x: float, y: float) -> float:
    rows, columns = ground.costs.shape
    if not (0 <= x < columns and 0 <= y < rows):
        return np.inf
    cost = float(ground.costs[int(y), int(x)])
    x0, y0, _ = ground.start
    if cost == np.inf and math.hypot(x - x0, y - y0) <= ground.escape:
        room = ground.clearance[int(y), int(x)]
        if room > 0 and room >= ground.clearance[int(y0), int(x0)]:
            return _ESCAPE_COST
    return cost


@kernel
def _price(car: Car, gear: float, curvature: float, length: float, mean_cost: float) -> float:
    """Of a piece that follows one in `gear`: 1, -1, or 0 at the start."""
    factor = (_REVERSING if length < 0 else 1.0) + _STEERING * abs(curvature) * car.turning_radius
    return abs(length) * mean_cost * factor + (car.gear_change if gear * length < 0 else 0.0)


@kernel
def _try_piece(
    ground: Ground, car: Car, place: Place, gear: float, curvature: float, length: float
) -> float:
    """Its price, or infinity if it cannot be driven."""
    x, y, heading = place
    if gear * length < 0:
        beyond = drive(x, y, heading, 0.0, gear * car.overrun)
        if _cost_at(ground, beyond[0], beyond[1]) == np.inf:
            return np.inf
    count = math.ceil(abs(length) / _CHECKED_EVERY)
    # Each chord is the one before, turned.
    u, v, _ = drive(0.0, 0.0, heading, curvature, length / count)
    cos, sin = math.cos(curvature * length / count), math.sin(curvature * length / count)
    total = 0.0
    for _ in range(count):
        x, y, u, v = x + u, y + v, cos * u - sin * v, sin * u + cos * v
        total += _cost_at(ground, x, y)
        if total == np.inf:
            return np.inf
    return _price(car, gear, curvature, length, total / count)


@kernel
def _shoot(
    ground: Ground, car: Car, place: Place, gear: float, goal: Place, to_beat: float
) -> tuple[float, Curve]:
    """The cheapest of the few most promising curves to the goal, if it costs under `to_beat`."""
    x, y = goal[0] - place[0], goal[1] - place[1]
    cos, sin = math.cos(place[2]), math.sin(place[2])
    curves = candidates(
        cos * x + sin * y, cos * y - sin * x, goal[2] - place[2], car.turning_radius
    )
    promises = np.zeros(len(curves))
    for index in range(len(curves)):
        last = gear
        for piece in range(5):
            curvature, length = curves[index, piece, 0], curves[index, piece, 1]
            if abs(length) > _NEGLIGIBLE:
                promises[index] += _price(car, last, curvature, length, 1.0)
                last = math.copysign(1.0, length)
    best, chosen = np.inf, 0
    for _ in range(_SHOTS):
        index = int(promises.argmin())
        if promises[index] >= to_beat:
            break
        promises[index], total, here, last = np.inf, 0.0, place, gear
        for piece in range(5):
            curvature, length = curves[index, piece, 0], curves[index, piece, 1]
            if abs(length) > _NEGLIGIBLE and total < to_beat:
                total += _try_piece(ground, car, here, last, curvature, length)
                here = drive(here[0], here[1], here[2], curvature, length)
                last = math.copysign(1.0, length)
        if total < to_beat:
            best, to_beat, chosen = total, total, index
    return best, curves[chosen]


@kernel
def search(
    ground: Ground, car: Car, goal: Place, to_go: NDArray[np.float64], expansions: int
) -> tuple[bool, Curve]:
    """Whether a curve to `goal` was found, and the curve.

    `to_go` is each cell's cost to the goal for a robot that can turn on the spot.
    """
    side = car.step / _BINS_A_STEP
    headings = math.ceil(_BINS_A_TURN * math.tau * car.turning_radius / car.step)
    columns = int(ground.costs.shape[1] / side) + 1
    places, totals, parents = [ground.start], [0.0], [-1]
    pieces, bins = [(0.0, 0.0)], [-1]
    holders = {-1: 0}  # each bin's cheapest node, or -1 once that has been expanded
    queue = [(0.0, 0)]
    best, best_node, ending = np.inf, -1, np.zeros((5, 2))
    while queue and expansions > 0:
        estimate, node = heapq.heappop(queue)
        if estimate >= best:
            break
        if holders[bins[node]] != node:
            continue
        holders[bins[node]] = -1
        expansions -= 1
        place, gear = places[node], float(np.sign(pieces[node][1]))
        away = math.hypot(goal[0] - place[0], goal[1] - place[1])
        if away <= _SHOT_RANGE * car.turning_radius:
            price, curve = _shoot(ground, car, place, gear, goal, best - totals[node])
            if price < np.inf:
                best, best_node, ending = totals[node] + price, node, curve
        for length in (car.step, -car.step):
            for lock in _LOCKS:
                curvature = lock / car.turning_radius
                total = totals[node] + _try_piece(ground, car, place, gear, curvature, length)
                if total == np.inf:
                    continue
                swing = abs(curvature - pieces[node][0]) * car.turning_radius
                total += _SWINGING * swing * car.step
                x, y, heading = drive(place[0], place[1], place[2], curvature, length)
                key = (int(y / side) * columns + int(x / side)) * headings
                key = 2 * (key + round(heading / math.tau * headings) % headings) + (length < 0)
                if key in holders and (holders[key] < 0 or totals[holders[key]] <= total):
                    continue
                holders[key] = len(places)
                rest = to_go[int(y), int(x)]
                # A cell that is crossed only to escape has no estimate of its own.
                onward = total + _GREED * rest if rest < np.inf else estimate + total - totals[node]
                heapq.heappush(queue, (onward, len(places)))
                places.append((x, y, heading))
                totals.append(total)
                parents.append(node)
                pieces.append((curvature, length))
                bins.append(key)
    return best < np.inf, _trace(pieces, parents, best_node, ending)


@kernel
def _trace(
    pieces: list[tuple[float, float]], parents: list[int], node: int, ending: Curve
) -> Curve:
    """The pieces that lead from the start to `node`, and then those of `ending`."""
    backwards = [(ending[i, 0], ending[i, 1]) for i in range(4, -1, -1)]
    while node > 0:
        backwards.append(pieces[node])
        node = parents[node]
    curve, count = np.empty((len(backwards), 2)), 0
    for curvature, length in backwards[::-1]:
        if abs(length) > _NEGLIGIBLE:
            curve[count, 0], curve[count, 1] = curvature, length
            count += 1
    return curve[:count]
