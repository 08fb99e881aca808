"""The simulator's hot loops: rays, contact and reach.

Lengths are in cells and in the grid's frame, so cell `[row, column]` is the unit square at
`(column, row)`. Everything beyond the grid is solid. A shape is a row of x, y, heading, half
length, half width and radius: a box if its radius is 0, and a disc otherwise.
"""

from math import ceil, cos, floor, hypot, inf, sin, sqrt

import numpy as np

from flow_components.arrays import Floats, Mask
from flow_components.kernel import kernel

_X, _Y, _HEADING, _HALF_LENGTH, _HALF_WIDTH, _RADIUS = range(6)


@kernel
def _ray_to_shape(shape: Floats, x: float, y: float, dx: float, dy: float) -> float:
    """How far the ray from x, y along the unit vector dx, dy goes to the shape, or infinity."""
    x, y = x - shape[_X], y - shape[_Y]
    if shape[_RADIUS] > 0:
        along = -(x * dx + y * dy)
        inside = shape[_RADIUS] ** 2 - (x * x + y * y - along * along)
        if inside < 0 or along + sqrt(inside) < 0:
            return inf
        return max(along - sqrt(inside), 0.0)
    c, s = cos(shape[_HEADING]), sin(shape[_HEADING])
    enter, leave = 0.0, inf
    for at, step, half in (
        (c * x + s * y, c * dx + s * dy, shape[_HALF_LENGTH]),
        (c * y - s * x, c * dy - s * dx, shape[_HALF_WIDTH]),
    ):
        if step != 0:
            near, far = (-half - at) / step, (half - at) / step
            enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
        elif abs(at) > half:
            return inf
    return enter if enter <= leave else inf


@kernel
def cast_rays(
    solid: Mask, shapes: Floats, x: float, y: float, angles: Floats, reach: float, seen: Mask
) -> Floats:
    """How far each ray goes, or infinity past `reach` (Amanatides and Woo's traversal).

    The free cells that it crosses are marked in `seen`, unless that is empty.
    """
    rows, columns = solid.shape
    marks = seen.size > 0
    ranges = np.empty(len(angles))
    for beam in range(len(angles)):
        dx, dy = cos(angles[beam]), sin(angles[beam])
        hit = inf
        for index in range(len(shapes)):
            hit = min(hit, _ray_to_shape(shapes[index], x, y, dx, dy))
        column, row = floor(x), floor(y)
        column_step, row_step = (1 if dx > 0 else -1), (1 if dy > 0 else -1)
        per_column, per_row = (1 / abs(dx) if dx else inf), (1 / abs(dy) if dy else inf)
        next_column = (column + (dx > 0) - x) / dx if dx else inf
        next_row = (row + (dy > 0) - y) / dy if dy else inf
        gone, limit = 0.0, min(hit, reach)
        while gone <= limit:
            if not (0 <= row < rows and 0 <= column < columns) or solid[row, column]:
                hit = gone
                break
            if marks:
                seen[row, column] = True
            if next_column < next_row:
                gone, column = next_column, column + column_step
                next_column += per_column
            else:
                gone, row = next_row, row + row_step
                next_row += per_row
        ranges[beam] = hit if hit <= reach else inf
    return ranges


@kernel
def nearest_shape(shapes: Floats, x: float, y: float) -> tuple[float, float, float]:
    """The distance to the nearest shape, which is negative inside one, and the way towards it."""
    best, way_x, way_y = inf, 0.0, 0.0
    for shape in shapes:
        c, s = cos(shape[_HEADING]), sin(shape[_HEADING])
        dx, dy = shape[_X] - x, shape[_Y] - y
        along, across = c * dx + s * dy, c * dy - s * dx
        along -= min(max(along, -shape[_HALF_LENGTH]), shape[_HALF_LENGTH])
        across -= min(max(across, -shape[_HALF_WIDTH]), shape[_HALF_WIDTH])
        distance = hypot(along, across) - shape[_RADIUS]
        if distance < best:
            best, way_x, way_y = distance, c * along - s * across, s * along + c * across
    return best, way_x, way_y


@kernel
def nearest_solid(
    solid: Mask, shapes: Floats, x: float, y: float, reach: float
) -> tuple[float, float, float]:
    """The same for shapes and cells together. Cells farther than `reach` may be overlooked."""
    rows, columns = solid.shape
    best, way_x, way_y = nearest_shape(shapes, x, y)
    for row in range(floor(y - reach), floor(y + reach) + 1):
        for column in range(floor(x - reach), floor(x + reach) + 1):
            if not (0 <= row < rows and 0 <= column < columns) or solid[row, column]:
                dx, dy = min(max(x, column), column + 1) - x, min(max(y, row), row + 1) - y
                distance = sqrt(dx * dx + dy * dy)
                if distance < best:
                    best, way_x, way_y = distance, dx, dy
    return best, way_x, way_y


@kernel
def _mark_disc(marks: Mask, x: float, y: float, radius: float) -> None:
    """Mark every cell that the disc overlaps."""
    rows, columns = marks.shape
    for row in range(max(floor(y - radius), 0), min(ceil(y + radius), rows)):
        dy = min(max(y, row), row + 1) - y
        half = sqrt(max(radius * radius - dy * dy, 0.0))
        for column in range(max(floor(x - half), 0), min(ceil(x + half), columns)):
            marks[row, column] = True


@kernel
def step_onto(solid: Mask, shapes: Floats, marks: Mask, x: float, y: float, radius: float) -> bool:
    """Whether the disc fits. If it does, the cells under it are marked."""
    if nearest_solid(solid, shapes, x, y, radius)[0] < radius:
        return False
    _mark_disc(marks, x, y, radius)
    return True


@kernel
def _standing_room(solid: Mask, shapes: Floats, radius: float) -> Mask:
    """Where the disc fits, on a lattice of half cells: centres, corners and middles of sides."""
    rows, columns = solid.shape
    fits = np.zeros((2 * rows + 1, 2 * columns + 1), np.bool_)
    rim = max(ceil(2 * radius), 1)
    fits[rim:-rim, rim:-rim] = True
    for row in range(rows):
        for column in range(columns):
            if not solid[row, column]:
                continue
            buried = 0 < row < rows - 1 and 0 < column < columns - 1
            buried = buried and solid[row - 1, column] and solid[row + 1, column]
            if buried and solid[row, column - 1] and solid[row, column + 1]:
                continue  # the solid cells round it keep the disc away
            i, j = 2 * row + 1, 2 * column + 1
            for p in range(max(i - 1 - rim, 0), min(i + 2 + rim, 2 * rows + 1)):
                for q in range(max(j - 1 - rim, 0), min(j + 2 + rim, 2 * columns + 1)):
                    if max(abs(p - i) - 1, 0) ** 2 + max(abs(q - j) - 1, 0) ** 2 < 4 * radius**2:
                        fits[p, q] = False
    for index in range(len(shapes)):
        x, y, _, half_length, half_width, rounding = shapes[index]
        span = hypot(half_length, half_width) + rounding + radius
        for p in range(max(floor(2 * (y - span)), 0), min(ceil(2 * (y + span)), 2 * rows)):
            for q in range(max(floor(2 * (x - span)), 0), min(ceil(2 * (x + span)), 2 * columns)):
                if nearest_shape(shapes[index : index + 1], q / 2, p / 2)[0] < radius:
                    fits[p, q] = False
    return fits


@kernel
def reachable_floor(solid: Mask, shapes: Floats, x: float, y: float, radius: float) -> Mask:
    """Every free cell that a disc could touch by driving from `(x, y)`."""
    fits = _standing_room(solid, shapes, radius)
    reached = np.zeros_like(fits)
    touched = np.zeros_like(solid)
    _mark_disc(touched, x, y, radius)
    height, width = fits.shape
    stack = [
        (p, q)
        for p in range(max(floor(2 * y) - 1, 0), min(floor(2 * y) + 3, height))
        for q in range(max(floor(2 * x) - 1, 0), min(floor(2 * x) + 3, width))
        if fits[p, q] and hypot(q / 2 - x, p / 2 - y) < radius
    ]
    while stack:
        p, q = stack.pop()
        at_the_edge = False
        for neighbour in ((p - 1, q), (p + 1, q), (p, q - 1), (p, q + 1)):
            if not fits[neighbour]:
                at_the_edge = True
            elif not reached[neighbour]:
                reached[neighbour] = True
                stack.append(neighbour)
        if at_the_edge:
            _mark_disc(touched, q / 2, p / 2, radius)
        else:
            touched[p // 2, q // 2] = True
    return touched & ~solid
