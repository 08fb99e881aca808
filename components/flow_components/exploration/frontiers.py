"""Frontiers (Yamauchi 1997): where a map's free floor meets what it does not show yet."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.messages import OCCUPIED, OccupancyGrid

_CRACK = 0.1  # metres; the unknown so near a wall is more of that wall
_PIECE = 1.0  # metres


def find_frontiers(grid: OccupancyGrid, shortest: float = 0.3) -> NDArray[np.float64]:
    """Rows of x and y on the map: a point in the unknown for each metre or so of frontier.

    Frontiers under `shortest` metres long are left out. All beyond the map's edge is unknown.
    """
    cells = np.pad(grid.cells, 1, constant_values=-1)
    is_wall = cells >= OCCUPIED
    is_free = (cells >= 0) & ~is_wall
    cracks = _grown(is_wall, max(round(_CRACK / grid.resolution), 1))
    is_frontier = (cells < 0) & _grown(is_free, 1) & ~cracks
    labels, _ = ndimage.label(is_frontier, np.ones((3, 3)))
    places = np.argwhere(is_frontier)
    frontier_of = labels[is_frontier]
    is_long = np.bincount(frontier_of)[frontier_of] * grid.resolution >= shortest - 1e-9
    places, frontier_of = places[is_long], frontier_of[is_long]

    # One point cannot stand for a frontier that runs all round a hall, so squares cut it up.
    squares = places // max(round(_PIECE / grid.resolution), 1)
    keys = (frontier_of * np.int64(len(cells)) + squares[:, 0]) * cells.shape[1] + squares[:, 1]
    _, piece_of, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    middles = np.column_stack([np.bincount(piece_of, axis) / sizes for axis in places.T])
    off_centre = np.square(places - middles[piece_of]).sum(axis=1)
    central = places[np.lexsort((off_centre, piece_of))[np.cumsum(sizes) - sizes]]
    return grid.origin.apply((central[:, ::-1] - 0.5) * grid.resolution)


def _grown(marked: NDArray[np.bool_], steps: int) -> NDArray[np.bool_]:
    """With all cells that many straight steps away. Shifts are many times faster than scipy's."""
    for _ in range(steps):
        before, marked = marked, marked.copy()
        marked[1:] |= before[:-1]
        marked[:-1] |= before[1:]
        marked[:, 1:] |= before[:, :-1]
        marked[:, :-1] |= before[:, 1:]
    return marked
