"""Shortening a path by replacing stretches of it with straight motions."""

import numpy as np

from flow_components.planning.sampling.space import Configurations, Space


def shortcut(
    space: Space, path: Configurations, rng: np.random.Generator, *, iterations: int = 100
) -> Configurations:
    """Return a valid path with the same ends that is no longer than the valid `path`.

    Each iteration tries to join two random points along the path.
    """
    path = _skip_corners(space, np.asarray(path, dtype=np.float64))
    for shares in np.sort(rng.random((iterations, 2)), axis=1):
        if len(path) <= 2:
            break
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        along = np.concatenate([[0.0], np.cumsum(lengths)])
        places = shares * along[-1]
        edges = np.searchsorted(along, places, side="right") - 1
        if edges[0] == edges[1] or edges[1] == len(lengths):
            continue
        into = (places - along[edges]) / lengths[edges]
        leave, rejoin = path[edges] + into[:, None] * (path[edges + 1] - path[edges])
        if places[1] - places[0] - np.linalg.norm(rejoin - leave) < space.resolution / 10:
            continue
        # What remains of the two cut edges is checked again, since its points have moved.
        detour = np.array([path[edges[0]], leave, rejoin, path[edges[1] + 1]])
        if space.can_move_each(detour[:-1], detour[1:]).all():
            path = np.vstack([path[: edges[0]], detour, path[edges[1] + 2 :]])
    return _skip_corners(space, path)


def _skip_corners(space: Space, path: Configurations) -> Configurations:
    """Drop each corner whose neighbours can be joined."""
    if len(path) <= 2:
        return path
    kept = [0]
    for corner in range(1, len(path) - 1):
        if not space.can_move(path[kept[-1]], path[corner + 1]):
            kept.append(corner)
    return path[[*kept, len(path) - 1]]
