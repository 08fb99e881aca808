"""The lines along which a field on a grid has one value, by marching squares."""

import numpy as np
from numpy.typing import NDArray

_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])


def contours(field: NDArray[np.float32], level: float) -> list[NDArray[np.float64]]:
    """Closed loops of fractional rows and columns, where a cell's centre is at one half.

    The field must be below `level` along its border. With x along the columns and y along the
    rows, the higher side is on a loop's left.
    """
    high = field >= level
    rows, columns = field.shape
    corners = [high[r : rows - 1 + r, c : columns - 1 + c] for r, c in _CORNERS[:4]]
    squares = np.argwhere(np.any(corners, axis=0) & ~np.all(corners, axis=0))
    around = squares[:, None] + _CORNERS
    values = field[around[..., 0], around[..., 1]].astype(np.float64)
    is_high = high[around[..., 0], around[..., 1]]
    falls, rises = is_high[:, :-1] & ~is_high[:, 1:], ~is_high[:, :-1] & is_high[:, 1:]
    # A side is named by the sum of its ends, which both of its squares agree on.
    names = (around[:, :-1] + around[:, 1:]) @ np.array([2 * columns, 1])

    square, side = np.nonzero(falls)
    before, after = values[square, side], values[square, side + 1]
    start, end = around[square, side], around[square, side + 1]
    places = start + (end - start) * ((before - level) / (before - after))[:, None] + 0.5
    # Going back to the nearest rise keeps two high corners that only touch apart.
    earlier = (side[:, None] - np.arange(1, 4)) % 4
    leaves = earlier[np.arange(len(side)), rises[square[:, None], earlier].argmax(axis=1)]
    order = np.argsort(names[square, side])
    following = order[np.searchsorted(names[square, side][order], names[square, leaves])].tolist()

    loops, is_used = [], [False] * len(places)
    for first in range(len(places)):
        loop, point = [], first
        while not is_used[point]:
            is_used[point] = True
            loop.append(point)
            point = following[point]
        if loop:
            loops.append(places[[*loop, first]])
    return loops
