"""Distances to capsules, each a row of x1, y1, z1, x2, y2, z2 and radius."""

import numpy as np

from flow_components.arrays import Floats

_TINY = 1e-18


def gaps_to_points(capsules: Floats, points: Floats) -> Floats:
    """From each point to the nearest capsule's surface. It is negative inside."""
    gaps = np.full(len(points), np.inf)
    for capsule in capsules:
        span, offsets = capsule[3:6] - capsule[:3], points - capsule[:3]
        across = offsets - np.clip(offsets @ span / (span @ span + _TINY), 0, 1)[:, None] * span
        gaps = np.minimum(gaps, np.sqrt(_dot(across, across)) - capsule[6])
    return gaps


def gaps_between(first: Floats, second: Floats) -> Floats:
    """Between capsules, row by row (Ericson, Real-Time Collision Detection, 5.1.9)."""
    u, v = first[..., 3:6] - first[..., :3], second[..., 3:6] - second[..., :3]
    w = first[..., :3] - second[..., :3]
    uu, vv, uv, uw, vw = _dot(u, u) + _TINY, _dot(v, v) + _TINY, _dot(u, v), _dot(u, w), _dot(v, w)
    s = np.clip((uv * vw - vv * uw) / np.maximum(uu * vv - uv * uv, _TINY), 0, 1)
    t = np.clip((uv * s + vw) / vv, 0, 1)
    s = np.clip((uv * t - uw) / uu, 0, 1)
    between = w + s[..., None] * u - t[..., None] * v
    return np.asarray(np.sqrt(_dot(between, between)) - first[..., 6] - second[..., 6])


def place(capsules: Floats, frames: Floats) -> Floats:
    """Capsules of a frame, given by one 4 by 4 matrix or many, in the frame that it is in."""
    ends = capsules[:, :6].reshape(-1, 3) @ frames[..., :3, :3].swapaxes(-1, -2)
    placed = np.empty((*frames.shape[:-2], len(capsules), 7))
    placed[..., :6] = (ends + frames[..., None, :3, 3]).reshape(*placed.shape[:-1], 6)
    placed[..., 6] = capsules[:, 6]
    return placed


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", a, b))
