"""The nodes of an octree or a quadtree, in flat arrays, and the kernels that change and list them.

A voxel's key is its x, y and z, each of `DEPTH` bits. One bit of each picks the child at each
level, x lowest, as in OctoMap. A quadtree is the same with z always 0, so it has four children.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel

DEPTH = 16
SIDE = 2**DEPTH
"""Voxels along the root."""
BRICK = 4
"""Voxels along a brick, whose 64 voxels have a bit each: x lowest, then y, then z."""
HITS, MISSES = 3, 4
"""A brick is a row of its lowest voxel's key, and in these columns the bits of its evidence."""
USED, SPARE, FIRST_SPARE = range(3)
"""The `counts`: nodes handed out, those of them given back, and where a list of those begins."""

_ROOM_FOR_A_BRICK = 8 * (DEPTH + 8)


class Nodes(NamedTuple):
    """Node 0 is the root. Siblings lie side by side."""

    log_odds: NDArray[np.float32]
    """Of each leaf, and NaN for one that is unknown."""
    first_child: NDArray[np.int32]
    """0 for a leaf."""
    counts: NDArray[np.int64]
    children: int


def new_nodes(children: int, room: int = 1024) -> Nodes:
    """One unknown leaf."""
    log_odds = np.full(room, np.nan, np.float32)
    return Nodes(log_odds, np.zeros(room, np.int32), np.array([1, 0, 0], np.int64), children)


def grown(nodes: Nodes) -> Nodes:
    more = len(nodes.log_odds) // 2 + _ROOM_FOR_A_BRICK
    return nodes._replace(
        log_odds=np.pad(nodes.log_odds, (0, more)), first_child=np.pad(nodes.first_child, (0, more))
    )


@kernel
def child_index(x: int, y: int, z: int, level: int) -> int:
    """Which child holds the voxel, among children that are `2**level` voxels wide."""
    return (x >> level & 1) | (y >> level & 1) << 1 | (z >> level & 1) << 2


@kernel
def find_leaf(first_child: NDArray[np.int32], x: int, y: int, z: int) -> tuple[int, int]:
    """The leaf that holds a voxel, and its level: it is `2**level` voxels wide."""
    node, level = 0, DEPTH
    while first_child[node]:
        level -= 1
        node = first_child[node] + child_index(x, y, z, level)
    return node, level


@kernel
def look_up(nodes: Nodes, keys: NDArray[np.int64]) -> NDArray[np.float32]:
    found = np.full(len(keys), np.nan, np.float32)
    for i in range(len(keys)):
        x, y, z = keys[i, 0], keys[i, 1], keys[i, 2]
        if min(x, y, z) >= 0 and max(x, y, z) < SIDE:
            found[i] = nodes.log_odds[find_leaf(nodes.first_child, x, y, z)[0]]
    return found


@kernel
def update(nodes: Nodes, bricks: NDArray[np.int64], model: NDArray[np.float32]) -> int:
    """Add evidence, and prune. It returns how many bricks there was room for.

    A brick is the key of its lowest voxel, the bits of its hits, and the bits of its misses. A hit
    wins. `model` is the log-odds of a hit and of a miss, and the least and most that a leaf holds.
    """
    log_odds, first_child, counts, children = nodes
    hit, miss, least, most = model[0], model[1], model[2], model[3]
    path = np.zeros(DEPTH + 1, np.int32)  # the node at each level
    for done in range(len(bricks)):
        if counts[USED] + _ROOM_FOR_A_BRICK > len(log_odds):
            return done
        hits, misses, shared = bricks[done, HITS], bricks[done, MISSES], DEPTH
        for bit in range(BRICK**3):
            if not (hits | misses) >> bit & 1:
                continue
            x, y = bricks[done, 0] + (bit & 3), bricks[done, 1] + (bit >> 2 & 3)
            z, level = bricks[done, 2] + (bit >> 4), shared
            while first_child[path[level]]:
                path[level - 1] = first_child[path[level]] + child_index(x, y, z, level - 1)
                level -= 1
            old = log_odds[path[level]]
            change = hit if hits >> bit & 1 else miss
            new = min(max(change if np.isnan(old) else old + change, least), most)
            if new != old:  # so a saturated block stays whole
                while level:
                    first = _split(log_odds, first_child, counts, children, path[level])
                    level -= 1
                    path[level] = first + child_index(x, y, z, level)
                log_odds[path[0]] = new
                while level < DEPTH - 1 and _merge(
                    log_odds, first_child, counts, children, path[level + 1]
                ):
                    level += 1
            shared = max(level, 2)  # the brick's other voxels have the same path down to here
    return len(bricks)


@kernel
def _split(
    log_odds: NDArray[np.float32],
    first_child: NDArray[np.int32],
    counts: NDArray[np.int64],
    children: int,
    node: int,
) -> int:
    if counts[SPARE]:
        first = int(counts[FIRST_SPARE])
        counts[FIRST_SPARE] = first_child[first]
        counts[SPARE] -= children
    else:
        first = int(counts[USED])
        counts[USED] += children
    for child in range(first, first + children):
        log_odds[child], first_child[child] = log_odds[node], 0
    first_child[node] = first
    return first


@kernel
def _merge(
    log_odds: NDArray[np.float32],
    first_child: NDArray[np.int32],
    counts: NDArray[np.int64],
    children: int,
    node: int,
) -> bool:
    """Make a node a leaf, if its children are leaves that agree."""
    first = first_child[node]
    for child in range(first + children - 1, first - 1, -1):
        if first_child[child] or log_odds[child] != log_odds[first]:
            return False
    log_odds[node], first_child[node] = log_odds[first], 0
    first_child[first], counts[FIRST_SPARE] = counts[FIRST_SPARE], first
    counts[SPARE] += children
    return True


@kernel
def list_leaves(
    nodes: Nodes, least: float, bottom: int, top: int
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """The leaves with log-odds of `least` or more, that reach into layers `bottom` to `top - 1`.

    Each is a row of its lowest key and its width, and its log-odds.
    """
    log_odds, first_child, counts, children = nodes
    cubes, values = np.empty((counts[USED], 4), np.int32), np.empty(counts[USED], np.float32)
    found, pending = 0, [(0, 0, 0, 0, SIDE)]
    while pending:
        parent, left, back, floor, width = pending.pop()
        width //= 2
        for child in range(children if first_child[parent] else 0):
            node = first_child[parent] + child
            x, y = left + width * (child & 1), back + width * (child >> 1 & 1)
            z = floor + width * (child >> 2)
            if z >= top or z + width <= bottom:
                continue
            if first_child[node]:
                pending.append((node, x, y, z, width))
            elif log_odds[node] >= least:
                cubes[found, 0], cubes[found, 1], cubes[found, 2], cubes[found, 3] = x, y, z, width
                values[found] = log_odds[node]
                found += 1
    return cubes[:found].copy(), values[:found].copy()


@kernel
def paint_columns(
    cubes: NDArray[np.int32],
    values: NDArray[np.int8],
    left: int,
    back: int,
    cells: NDArray[np.int8],
) -> None:
    """Raise each cell to the greatest value of the cubes above it."""
    for i in range(len(cubes)):
        for row in range(cubes[i, 1] - back, cubes[i, 1] - back + cubes[i, 3]):
            for column in range(cubes[i, 0] - left, cubes[i, 0] - left + cubes[i, 3]):
                cells[row, column] = max(cells[row, column], values[i])
