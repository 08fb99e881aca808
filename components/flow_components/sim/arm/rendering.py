"""Rays from a pinhole camera against solids and capsules."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose3
from flow_components.messages import Calibration
from flow_components.sim.arm.solids import Solid

_CORNERS = np.array([*product((-0.5, 0.5), repeat=3)])


def render(
    camera: Calibration, mount: Pose3, solids: Sequence[Solid], bones: Floats
) -> tuple[Floats, NDArray[np.intp]]:
    """Each pixel's depth, and which of the solids and then the bones it shows, or -1."""
    depth = np.full((camera.height, camera.width), np.inf)
    shown = np.full(depth.shape, -1, np.intp)
    across = (np.arange(camera.width) - camera.cx) / camera.fx
    down = (np.arange(camera.height) - camera.cy) / camera.fy

    def draw(index: int, corners: Floats, hits: Callable[[Floats, Floats], Floats]) -> None:
        rows, columns = slice(None), slice(None)
        if corners[:, 2].min() > 0:
            seen = corners[:, :2] / corners[:, 2:]
            columns = slice(*np.searchsorted(across, [seen[:, 0].min(), seen[:, 0].max()]))
            rows = slice(*np.searchsorted(down, [seen[:, 1].min(), seen[:, 1].max()]))
        with np.errstate(divide="ignore", invalid="ignore"):
            found = hits(across[None, columns], down[rows, None])
        nearer = (found > 0) & (found < depth[rows, columns])
        depth[rows, columns][nearer], shown[rows, columns][nearer] = found[nearer], index

    for index, solid in enumerate(solids):
        pose = mount.between(solid.pose)
        draw(index, pose.apply(_CORNERS * solid.size), partial(_hit_solid, solid, pose))
    for index, bone in enumerate(bones, len(solids)):
        ends = mount.inverse().apply(bone[:6].reshape(2, 3))
        corners = (ends[:, None] + 2 * bone[6] * _CORNERS).reshape(-1, 3)
        draw(index, corners, partial(_hit_capsule, ends, bone[6]))
    return depth, shown


def _hit_solid(solid: Solid, pose: Pose3, x: Floats, y: Floats) -> Floats:
    """Where the ray through x, y, 1 has entered every slab, and left none."""
    origin, half = pose.inverse().position, np.array(solid.size) / 2
    rays = [axis[0] * x + axis[1] * y + axis[2] for axis in pose.rotation.to_matrix().T]
    enter, leave = np.array(-np.inf), np.array(np.inf)
    if solid.is_round:
        square, along = (
            rays[0] ** 2 + rays[1] ** 2 + 1e-18,
            origin[0] * rays[0] + origin[1] * rays[1],
        )
        root = np.sqrt(along**2 - square * (origin[:2] @ origin[:2] - half[0] ** 2))
        enter, leave = (-along - root) / square, (-along + root) / square
    for axis in (2,) if solid.is_round else range(3):
        low, high = ((side * half[axis] - origin[axis]) / rays[axis] for side in (-1, 1))
        enter, leave = (
            np.maximum(enter, np.minimum(low, high)),
            np.minimum(leave, np.maximum(low, high)),
        )
    return np.where(enter <= leave, enter, np.inf)


def _hit_capsule(ends: Floats, radius: float, x: Floats, y: Floats) -> Floats:
    """The nearest of its two spheres and the tube between them."""

    def dot(vector: Floats) -> Floats:
        return np.asarray(vector[0] * x + vector[1] * y + vector[2])

    def entry(square: Floats, along: Floats, outside: float) -> Floats:
        return np.asarray((along - np.sqrt(along**2 - square * outside)) / square)

    square = x**2 + y**2 + 1
    first, second = (entry(square, dot(end), end @ end - radius**2) for end in ends)
    length = np.linalg.norm(ends[1] - ends[0])
    axis = (ends[1] - ends[0]) / length
    aside = ends[0] - axis * (ends[0] @ axis)
    tube = entry(square - dot(axis) ** 2, dot(aside), aside @ aside - radius**2)
    reached = tube * dot(axis) - ends[0] @ axis
    tube = np.where((reached >= 0) & (reached <= length), tube, np.nan)
    return np.asarray(np.fmin(np.fmin(first, second), tube))
