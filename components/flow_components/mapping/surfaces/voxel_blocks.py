"""The kernels that fuse a depth frame into blocks of voxels. Lengths here are in voxels."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel

BLOCK = 8
"""Voxels along a block."""
FARTHEST_BLOCK = 2**20
"""From the origin along each axis, so that a block's three indices fit in one integer."""
DISTANCE, WEIGHT, COLOUR_WEIGHT, RED = range(4)
CHANNELS = 6
"""Numbers in a voxel. Green and blue follow red."""

_MOST_WEIGHT = 32.0  # so that what has been taken away fades


@kernel
def block_name(x: int, y: int, z: int) -> int:
    return (x + FARTHEST_BLOCK) << 42 | (y + FARTHEST_BLOCK) << 21 | (z + FARTHEST_BLOCK)


@kernel
def block_indices(name: int) -> tuple[int, int, int]:
    mask = 2 * FARTHEST_BLOCK - 1
    x, y, z = name >> 42, name >> 21 & mask, name & mask
    return x - FARTHEST_BLOCK, y - FARTHEST_BLOCK, z - FARTHEST_BLOCK


@kernel
def blocks_near_surface(
    depth: NDArray[np.float32],
    lens: tuple[float, float, float, float],
    camera: NDArray[np.float64],
    band: float,
    most: int,
) -> NDArray[np.int64]:
    """The names of the blocks in which rays come within `band` of their ends, or over `most`."""
    fx, fy, cx, cy = lens
    samples = 1 + math.ceil(4 * band / BLOCK)
    names, last = {-1: True}, np.full(samples, -1)
    for row in range(depth.shape[0]):
        if len(names) > most + 1:
            break
        for column in range(depth.shape[1]):
            if not depth[row, column] > 0:
                continue
            u, v = (column - cx) / fx, (row - cy) / fy
            dx = camera[0, 0] * u + camera[0, 1] * v + camera[0, 2]
            dy = camera[1, 0] * u + camera[1, 1] * v + camera[1, 2]
            dz = camera[2, 0] * u + camera[2, 1] * v + camera[2, 2]
            for sample in range(samples):
                reach = depth[row, column] + band * (2 * sample / (samples - 1) - 1)
                name = block_name(
                    math.floor((camera[0, 3] + reach * dx) / BLOCK),
                    math.floor((camera[1, 3] + reach * dy) / BLOCK),
                    math.floor((camera[2, 3] + reach * dz) / BLOCK),
                )
                if name != last[sample]:
                    last[sample], names[name] = name, True
    return np.array([name for name in names if name >= 0], np.int64)


@kernel
def fuse(
    names: NDArray[np.int64],
    voxels: NDArray[np.float32],
    depth: NDArray[np.float32],
    colours: NDArray[np.uint8],
    lens: tuple[float, float, float, float],
    view: NDArray[np.float64],
    band: float,
    metre: float,
    farthest: float,
) -> None:
    """Average each voxel's distance to the surface along the line of sight, in bands.

    `view` takes the map to the optical frame. `colours` may be empty.
    """
    fx, fy, cx, cy = lens
    height, width = depth.shape
    for block in range(len(names)):
        i, j, k = block_indices(names[block])
        if not _is_in_view(i, j, k, lens, width, height, view, farthest + band):
            continue
        for index in range(BLOCK**3):
            x, y, z = _seen(
                view,
                BLOCK * i + index // BLOCK**2 + 0.5,
                BLOCK * j + index // BLOCK % BLOCK + 0.5,
                BLOCK * k + index % BLOCK + 0.5,
            )
            if z <= 0:
                continue
            u, v = fx * x / z + cx + 0.5, fy * y / z + cy + 0.5
            if not (0 <= u < width and 0 <= v < height):
                continue
            row, column = int(v), int(u)
            measured = depth[row, column]
            if not (measured > 0 and measured - z > -band):
                continue
            distance = min((measured - z) / band, 1.0)
            weight = (metre / max(measured, metre)) ** 2  # a depth camera's noise grows with range
            old = voxels[block, index, WEIGHT]
            share = weight / (old + weight)
            voxels[block, index, DISTANCE] += share * (distance - voxels[block, index, DISTANCE])
            voxels[block, index, WEIGHT] = min(old + weight, _MOST_WEIGHT)
            if len(colours) and distance < 1:  # a farther surface lends this voxel no colour
                old = voxels[block, index, COLOUR_WEIGHT]
                share = weight / (old + weight)
                for c in range(3):
                    change = colours[row, column, c] - voxels[block, index, RED + c]
                    voxels[block, index, RED + c] += share * change
                voxels[block, index, COLOUR_WEIGHT] = min(old + weight, _MOST_WEIGHT)


@kernel
def _seen(view: NDArray[np.float64], x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        view[0, 0] * x + view[0, 1] * y + view[0, 2] * z + view[0, 3],
        view[1, 0] * x + view[1, 1] * y + view[1, 2] * z + view[1, 3],
        view[2, 0] * x + view[2, 1] * y + view[2, 2] * z + view[2, 3],
    )


@kernel
def _is_in_view(
    i: int,
    j: int,
    k: int,
    lens: tuple[float, float, float, float],
    width: int,
    height: int,
    view: NDArray[np.float64],
    farthest: float,
) -> bool:
    """Whether the ball round a block reaches past each plane that bounds the camera's view."""
    fx, fy, cx, cy = lens
    x, y, z = _seen(view, BLOCK * (i + 0.5), BLOCK * (j + 0.5), BLOCK * (k + 0.5))
    radius = BLOCK * math.sqrt(3) / 2
    for side, focal, to_edge in (
        (x, fx, cx + 0.5),
        (-x, fx, width - cx - 0.5),
        (y, fy, cy + 0.5),
        (-y, fy, height - cy - 0.5),
    ):
        if side * focal + z * to_edge < -radius * math.hypot(focal, to_edge):
            return False
    return -radius < z < farthest + radius
