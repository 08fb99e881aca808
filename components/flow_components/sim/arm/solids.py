"""The boxes and cylinders that the arm's world is made of."""

from functools import lru_cache
from math import ceil, pi
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose3

_SPACING = 0.004  # metres between points of a surface: less than the thinnest wall


class Solid(NamedTuple):
    role: Literal["table", "bin", "obstacle", "object", "hole"]
    pose: Pose3
    """Of its centre."""
    size: tuple[float, float, float]
    is_round: bool = False
    """A cylinder about its z, whose diameter is its size in x."""


class ArmTruth(flow.Message):
    """A simulated arm's world as it really is, for its sensors and for pictures."""

    arm: NDArray[np.float32]
    """Capsules, as in `ArmShape`."""
    tool: Pose3
    solids: tuple[Solid, ...]
    is_holding: bool = False


TABLE = Solid("table", Pose3(0.35, 0.0, -0.02), (1.3, 1.4, 0.04))


def volume_of(solid: Solid) -> float:
    return float(np.prod(solid.size)) * (pi / 4 if solid.is_round else 1)


def distances_to(solid: Solid, points: Floats) -> Floats:
    """From its surface, and negative inside it."""
    local = np.abs((points - solid.pose.position) @ solid.pose.rotation.to_matrix())
    half = np.array(solid.size) / 2
    if solid.is_round:
        local[..., :2] = np.hypot(local[..., :1], local[..., 1:2]) * [1, 0]
    beyond = local - half
    outside = np.sqrt((np.maximum(beyond, 0) ** 2).sum(axis=-1))
    return np.asarray(outside + np.minimum(beyond.max(axis=-1), 0))


def normals_at(solid: Solid, points: Floats) -> Floats:
    """The way out of it, at each point."""
    nudges, around = 1e-6 * np.eye(3), points[..., None, :]
    slopes = distances_to(solid, around + nudges) - distances_to(solid, around - nudges)
    return np.asarray(slopes / (np.linalg.norm(slopes, axis=-1, keepdims=True) + 1e-300))


def surface_of(solid: Solid) -> Floats:
    return solid.pose.apply(_surface(solid.size, solid.is_round))


@lru_cache(maxsize=16)
def _surface(size: tuple[float, float, float], is_round: bool) -> Floats:
    steps = [np.linspace(-1, 1, ceil(side / _SPACING) + 1) for side in size]
    points = np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, 3)
    points = points[np.abs(points).max(axis=1) == 1]
    if is_round:  # each square ring becomes a circle
        across = np.hypot(points[:, :1], points[:, 1:2]) + 1e-300
        points[:, :2] *= np.abs(points[:, :2]).max(axis=1, keepdims=True) / across
    return np.asarray(points * size / 2)
