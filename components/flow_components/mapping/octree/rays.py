"""Rays through a tree's voxels (Amanatides and Woo 1987). Lengths here are in voxels."""

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel
from flow_components.mapping.octree.nodes import BRICK, DEPTH, HITS, MISSES, SIDE, Nodes, find_leaf


@kernel
def trace(
    origin: NDArray[np.float64], ends: NDArray[np.float64], echoed: NDArray[np.bool_], most: int
) -> NDArray[np.int64]:
    """The bricks of one scan, for `update`. It gives up once there are more than `most`.

    A ray misses every voxel before its last, and hits that one if it echoed.
    """
    rows = {-1: -1}  # for each brick's name, its row
    bricks = np.zeros((1024, 5), np.int64)
    last_name = row = -1
    for ray in range(len(ends)):
        x, step_x, left_x, next_x, every_x = _axis(origin[0], ends[ray, 0])
        y, step_y, left_y, next_y, every_y = _axis(origin[1], ends[ray, 1])
        z, step_z, left_z, next_z, every_z = _axis(origin[2], ends[ray, 2])
        steps = left_x + left_y + left_z
        if len(rows) > most + 1:
            break
        if len(rows) + steps > len(bricks):
            bricks = np.concatenate((bricks, np.zeros((len(bricks) + steps, 5), np.int64)))
        for step in range(steps + echoed[ray]):
            name = (x // BRICK) | (y // BRICK) << DEPTH | (z // BRICK) << 2 * DEPTH
            if name != last_name:
                last_name, row = name, rows.setdefault(name, len(rows) - 1)
                bricks[row, 0], bricks[row, 1], bricks[row, 2] = x & -BRICK, y & -BRICK, z & -BRICK
            bit = 1 << ((x & 3) | (y & 3) << 2 | (z & 3) << 4)
            bricks[row, HITS if step == steps else MISSES] |= bit
            # Steps are counted, so that rounding cannot carry a ray past its end.
            if next_x < next_y and next_x < next_z:
                x, left_x = x + step_x, left_x - 1
                next_x = next_x + every_x if left_x else np.inf
            elif next_y < next_z:
                y, left_y = y + step_y, left_y - 1
                next_y = next_y + every_y if left_y else np.inf
            else:
                z, left_z = z + step_z, left_z - 1
                next_z = next_z + every_z if left_z else np.inf
    return bricks[: len(rows) - 1]


@kernel
def _axis(start: float, end: float) -> tuple[int, int, int, float, float]:
    """The first key, the step, how many steps, and the share of the ray to the first and next."""
    key, steps = int(start), abs(int(end) - int(start))
    if not steps:
        return key, 0, 0, np.inf, np.inf
    every = 1 / abs(end - start)
    if end > start:
        return key, 1, steps, (key + 1 - start) * every, every
    return key, -1, steps, (start - key) * every, every


@kernel
def cast(
    nodes: Nodes,
    origin: NDArray[np.float64],
    directions: NDArray[np.float64],
    reach: float,
    unknown_blocks: bool,
) -> NDArray[np.float64]:
    """How far each unit direction leads before it enters an occupied leaf, or infinity.

    Each step crosses a whole leaf, so open space costs little.
    """
    distances = np.full(len(directions), np.inf)
    key = np.empty(3, np.int64)
    for ray in range(len(directions)):
        distance, direction = 0.0, directions[ray]
        for a in range(3):
            key[a] = int(origin[a])
        while distance <= reach and min(key) >= 0 and max(key) < SIDE:
            leaf, level = find_leaf(nodes.first_child, key[0], key[1], key[2])
            if nodes.log_odds[leaf] >= 0 or (unknown_blocks and np.isnan(nodes.log_odds[leaf])):
                distances[ray] = distance
                break
            distance = _leave(origin, direction, key, 1 << level)
    return distances


@kernel
def _leave(
    origin: NDArray[np.float64], direction: NDArray[np.float64], key: NDArray[np.int64], width: int
) -> float:
    """Move `key` to the first voxel beyond its leaf, and give the distance to that voxel."""
    distance, way_out = np.inf, 0
    for a in range(3):
        if direction[a]:
            border = (key[a] & -width) + (width if direction[a] > 0 else 0)
            crossing = abs((border - origin[a]) / direction[a])
            if crossing < distance:
                distance, way_out = crossing, a
    for a in range(3):
        # A key never moves back, nor out of the leaf sideways, whatever the rounding.
        first, reached = key[a] & -width, int(origin[a] + distance * direction[a])
        if a == way_out:
            key[a] = first + width if direction[a] > 0 else first - 1
        elif direction[a] > 0:
            key[a] = min(max(reached, key[a]), first + width - 1)
        else:
            key[a] = max(min(reached, key[a]), first)
    return distance
