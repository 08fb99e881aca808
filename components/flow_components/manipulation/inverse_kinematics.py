"""Joint positions that put a chain's tip where it is wanted."""

from math import atan2, cos, hypot, sin, sqrt, tau

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats
from flow_components.geometry import Pose3, wrap_angle
from flow_components.manipulation.chain import Chain, jacobian_at

_STEPS = 60
_BATCH = 16  # starts that descend side by side, for little more than the time of one
_DAMPING = 0.1  # times the squared error, so that it fades as the tip arrives (Chan, Lawrence)
_LEAST_DAMPING = 1e-12
_FARTHEST = 1e50  # metres: the square of more would overflow


def two_link_ik(first: float, second: float, x: float, y: float) -> list[tuple[float, float]]:
    """Every shoulder and elbow angle at which a planar arm with these links reaches x, y.

    There are two, the one with the positive elbow first; one on the edge of reach; none beyond.
    """
    if not (first > 0 and second > 0):
        raise ValueError(f"links have lengths above 0, not {first} and {second}")
    distance, longest, shortest = hypot(x, y), first + second, abs(first - second)
    rounding = 1e-12 * longest
    if not shortest - rounding <= distance <= longest + rounding:
        return []
    # The half-angle form of the law of cosines keeps its digits where an arccosine does not.
    outer = sqrt(max(longest - distance, 0) * (longest + distance))
    inner = sqrt(max(distance - shortest, 0) * (distance + shortest))
    bend = 2 * atan2(outer, inner)
    return [
        (wrap_angle(atan2(y, x) - atan2(second * sin(elbow), first + second * cos(elbow))), elbow)
        for elbow in ((bend, -bend) if outer and inner else (bend,))
    ]


def solve_ik(
    chain: Chain,
    target: Pose3 | ArrayLike,
    guess: ArrayLike | None = None,
    *,
    restarts: int = 256,
    tolerance: tuple[float, float] = (1e-6, 1e-6),
    rng: np.random.Generator | None = None,
) -> Floats | None:
    """Positions within the limits that reach a pose, or a point, by damped least squares.

    It descends from `guess`, and then from up to `restarts` random places. `tolerance` is the
    metres and the radians by which the tip may miss. None means that it found nothing.
    """
    start = np.zeros(len(chain.names)) if guess is None else np.asarray(guess, np.float64)
    found = descend(chain, target, start[None], tolerance)
    for done in range(0, restarts, _BATCH):
        if len(found):
            break
        rng = rng or np.random.default_rng(0)
        starts = chain.random_positions(rng, min(_BATCH, restarts - done))
        found = descend(chain, target, starts, tolerance, until_first=True)
    return np.asarray(nearest_first(chain, found, start)[0]) if len(found) else None


def descend(
    chain: Chain,
    target: Pose3 | ArrayLike,
    starts: Floats,
    tolerance: tuple[float, float],
    until_first: bool = False,
) -> Floats:
    """The solutions that Levenberg-Marquardt steps find from these rows of positions."""
    rotation = target.rotation.to_matrix() if isinstance(target, Pose3) else None
    point = target.position if isinstance(target, Pose3) else np.asarray(target, np.float64)
    if point.shape != (3,):
        raise ValueError(f"a target is a Pose3, or x, y and z, not of shape {point.shape}")
    if not (hypot(*point) < _FARTHEST and (rotation is None or np.isfinite(rotation).all())):
        return starts[:0]
    # Lengths are in units of the arm's own, so that its size does not change the steps.
    size = chain.length / 2 or 1.0
    rows = 3 if rotation is None else 6
    weights = np.array([1 / size] * 3 + [1.0] * 3)[:rows]
    allowed = np.square(tolerance)[: rows // 3]
    units = np.where(chain.slides, size, 1.0)
    positions, found = _within_limits(chain, starts), [starts[:0]]
    for _ in range(_STEPS):
        frames = chain.frames(positions)
        error = point - frames[:, -1, :3, 3]
        if rotation is not None:
            error = np.hstack([error, _turns(rotation @ frames[:, -1, :3, :3].swapaxes(1, 2))])
        arrived = ((error**2).reshape(len(error), -1, 3).sum(axis=2) <= allowed).all(axis=1)
        if arrived.any():
            found.append(positions[arrived])
            if until_first or arrived.all():
                break
            positions, frames, error = positions[~arrived], frames[~arrived], error[~arrived]
        jacobian = jacobian_at(chain, frames)[:, :rows] * weights[:, None] * units
        step = _damped_step(jacobian, error * weights)
        # A joint that presses on its limit is left out, so that the others make up for it.
        pressing = np.where(step < 0, positions <= chain.lower, positions >= chain.upper)
        pressing &= ~(chain.wraps & (chain.upper - chain.lower >= tau))
        if pressing.any():
            step = _damped_step(jacobian * ~pressing[:, None], error * weights)
        positions = _within_limits(chain, positions + step * units)
    return np.concatenate(found)


def nearest_first(chain: Chain, solutions: Floats, guess: Floats) -> Floats:
    """The same poses, by the whole turns that are nearest to `guess`, and sorted by distance."""
    fewest = np.ceil((chain.lower - solutions) / tau)
    most = np.floor((chain.upper - solutions) / tau)
    turns = np.clip(np.round((guess - solutions) / tau), fewest, most) * chain.wraps
    moved = np.clip(solutions + tau * turns, chain.lower, chain.upper)
    return np.asarray(moved[np.argsort(((moved - guess) ** 2).sum(axis=1), kind="stable")])


def _damped_step(jacobian: Floats, error: Floats) -> Floats:
    damping = _DAMPING * (error**2).sum(axis=1) + _LEAST_DAMPING
    transposed = jacobian.swapaxes(1, 2)
    normal = transposed @ jacobian + damping[:, None, None] * np.eye(jacobian.shape[2])
    return np.asarray(np.linalg.solve(normal, transposed @ error[..., None])[..., 0], np.float64)


def _within_limits(chain: Chain, positions: Floats) -> Floats:
    """A joint past its limit takes the same angle on another turn if it may, or else the limit."""
    clipped = np.clip(positions, chain.lower, chain.upper)
    beyond = positions - clipped
    turned = positions - tau * np.sign(beyond) * np.ceil(np.abs(beyond) / tau)
    return np.where(
        chain.wraps & (chain.lower <= turned) & (turned <= chain.upper), turned, clipped
    )


def _turns(rotations: Floats) -> Floats:
    """The rotation vector of each matrix."""
    skew = (rotations - rotations.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]] / 2
    sine = np.sqrt((skew**2).sum(axis=1))
    cosine = (rotations.trace(axis1=1, axis2=2) - 1) / 2
    vectors = skew * (np.arctan2(sine, cosine) / np.maximum(sine, 1e-300))[:, None]
    for row in np.flatnonzero((sine < 1e-9) & (cosine < 0)):  # half a turn has no skew part
        outer = rotations[row] + np.eye(3)
        axis = outer[outer.diagonal().argmax()]
        vectors[row] = axis * (np.pi / np.linalg.norm(axis))
    return np.asarray(vectors)
