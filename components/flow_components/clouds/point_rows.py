"""Points as a caller gives them, checked and put into rows of x, y and z."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def point_rows(points: ArrayLike) -> NDArray[np.float64]:
    """Raises `ValueError` unless each point has three numbers."""
    values = np.asarray(points, np.float64)
    if values.size and values.shape[-1:] != (3,):
        raise ValueError(f"points are rows of x, y and z, not of shape {values.shape}")
    return values.reshape(-1, 3)


def finite_rows(points: ArrayLike) -> NDArray[np.float64]:
    """Without the points that are not finite, as those of a depth camera's blind pixels are."""
    rows = point_rows(points)
    return rows if np.isfinite(rows).all() else rows[np.isfinite(rows).all(axis=1)]
