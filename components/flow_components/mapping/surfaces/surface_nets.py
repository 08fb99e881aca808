"""The zero level of a distance field as a mesh, by surface nets (Gibson 1998).

A cell is the cube between eight voxels' centres. Each that the surface crosses gets one vertex,
and the four cells round each edge that it crosses are joined by two triangles.
"""

import numpy as np
from numpy.typing import NDArray

from flow_components.kernel import kernel
from flow_components.mapping.surfaces.voxel_blocks import (
    BLOCK,
    COLOUR_WEIGHT,
    DISTANCE,
    RED,
    WEIGHT,
    block_indices,
    block_name,
)

_GREY = 128.0
_SURE_OF_SPACE = 1.0


@kernel
def neighbour_names(names: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each block, the names of itself and the seven just above it: x is bit 0, z bit 2."""
    neighbours = np.empty((len(names), 8), np.int64)
    for block in range(len(names)):
        i, j, k = block_indices(names[block])
        for n in range(8):
            neighbours[block, n] = block_name(i + (n & 1), j + (n >> 1 & 1), k + (n >> 2))
    return neighbours


@kernel
def _locate(neighbours: NDArray[np.int64], block: int, index: int, corner: int) -> tuple[int, int]:
    """The block, or -1, and the index of the voxel at one of a cell's corners."""
    x = index // BLOCK**2 + (corner & 1)
    y = index // BLOCK % BLOCK + (corner >> 1 & 1)
    z = index % BLOCK + (corner >> 2)
    found = neighbours[block, x // BLOCK | y // BLOCK << 1 | z // BLOCK << 2]
    return found, (x % BLOCK * BLOCK + y % BLOCK) * BLOCK + z % BLOCK


@kernel
def find_vertices(
    names: NDArray[np.int64], voxels: NDArray[np.float32], neighbours: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Rows of x, y, z (in voxels), red, green and blue, and for each cell its row or -1."""
    rows = np.full((len(names), BLOCK**3), -1, np.int32)
    vertices, count = np.zeros((1024, 6)), 0
    distances = np.empty(8)
    for block in range(len(names)):
        if count + BLOCK**3 > len(vertices):
            vertices = np.concatenate((vertices, np.zeros_like(vertices)))
        i, j, k = block_indices(names[block])
        for index in range(BLOCK**3):
            inside = outside = 0
            for corner in range(8):
                b, v = _locate(neighbours, block, index, corner)
                distances[corner] = np.nan
                if b >= 0 and voxels[b, v, WEIGHT] > 0:
                    distances[corner] = voxels[b, v, DISTANCE]
                    inside += distances[corner] < 0
                    outside += distances[corner] >= 0
            if inside and outside and _place(distances, vertices[count]):
                vertices[count, 0] += BLOCK * i + index // BLOCK**2 + 0.5
                vertices[count, 1] += BLOCK * j + index // BLOCK % BLOCK + 0.5
                vertices[count, 2] += BLOCK * k + index % BLOCK + 0.5
                _paint(voxels, neighbours, block, index, vertices[count])
                rows[block, index] = count
                count += 1
    return vertices[:count], rows


@kernel
def _crosses(a: float, b: float) -> bool:
    """A leap from inside to open space is no surface, but the edge of an object's shadow."""
    return min(a, b) < 0 <= max(a, b) and abs(a - b) < _SURE_OF_SPACE


@kernel
def _place(distances: NDArray[np.float64], vertex: NDArray[np.float64]) -> bool:
    """Put a vertex at the mean of where the surface crosses its cell's edges, if it does."""
    crossings = 0
    for corner in range(8):
        for axis in range(3):
            near, far = distances[corner], distances[corner | 1 << axis]
            if _crosses(near, far):
                crossings += 1
                for a in range(3):
                    vertex[a] += near / (near - far) if a == axis else corner >> a & 1
    for a in range(3):
        vertex[a] /= max(crossings, 1)
    return crossings > 0


@kernel
def _paint(
    voxels: NDArray[np.float32],
    neighbours: NDArray[np.int64],
    block: int,
    index: int,
    vertex: NDArray[np.float64],
) -> None:
    total = 0.0
    for corner in range(8):
        b, v = _locate(neighbours, block, index, corner)
        if b >= 0:
            total += voxels[b, v, COLOUR_WEIGHT]
            for c in range(3):
                vertex[3 + c] += voxels[b, v, COLOUR_WEIGHT] * voxels[b, v, RED + c]
    for c in range(3):
        vertex[3 + c] = vertex[3 + c] / total if total else _GREY


@kernel
def find_triangles(
    voxels: NDArray[np.float32], neighbours: NDArray[np.int64], rows: NDArray[np.int32], count: int
) -> NDArray[np.int32]:
    """Rows of three vertices, counter-clockwise as seen from open space."""
    triangles, found = np.empty((6 * count, 3), np.int32), 0
    quad = np.empty(4, np.int32)
    for block in range(len(rows)):
        for index in range(BLOCK**3):
            if rows[block, index] < 0:
                continue
            # Each cell looks after the three edges that end at its highest corner.
            for axis in range(3):
                second, third = 1 << (axis + 1) % 3, 1 << (axis + 2) % 3
                near = _distance(voxels, _locate(neighbours, block, index, second | third))
                if not _crosses(near, _distance(voxels, _locate(neighbours, block, index, 7))):
                    continue
                for place, corner in enumerate((0, second, second | third, third)):
                    b, v = _locate(neighbours, block, index, corner)
                    quad[place if near < 0 else 3 - place] = rows[b, v] if b >= 0 else -1
                if min(quad) >= 0:
                    for last in (2, 3):
                        triangles[found, 0], triangles[found, 1] = quad[0], quad[last - 1]
                        triangles[found, 2] = quad[last]
                        found += 1
    return triangles[:found]


@kernel
def _distance(voxels: NDArray[np.float32], place: tuple[int, int]) -> float:
    """NaN for a voxel that was never seen."""
    block, index = place
    if block < 0 or voxels[block, index, WEIGHT] == 0:
        return np.nan
    return float(voxels[block, index, DISTANCE])
