"""The pose between two RGB-D frames that best fits their surfaces and their matched features.

Shapes alone would slide along a wall, and features alone use little of the depth.
"""

import math
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.clouds.icp import Target
from flow_components.geometry import Pose3

_REACH = 0.15  # metres between paired points
_ITERATIONS = 20
_SETTLED = 2e-4  # metres and radians
_SURFACES_COUNT_AS = 300  # independent measurements: neighbouring depths err together
_OUTLIER = 2.5  # standard deviations, at which an error keeps a quarter of its weight
# Shares of the stiffest direction: a slacker one keeps its guess. Noisy normals make a flat wall
# seem to resist sliding a little, so shapes alone need the larger one.
_UNSEEN, _UNSEEN_BY_SHAPE = 1e-5, 0.01


class Sightings(NamedTuple):
    """Points of the earlier frame, and where the later frame sees them."""

    points: Floats
    rays: Floats
    """Each has z = 1."""
    noise: float
    """Radians."""


def align(
    points: Floats, earlier: Target, guess: Pose3, sightings: Sightings | None = None
) -> tuple[Pose3, float]:
    """The later optical frame in the earlier, and the share of its points that fit."""
    pose, overlap, basis = guess, 0.0, _balanced_twists(points)
    for _ in range(_ITERATIONS):
        jacobian, errors = _surface_errors(points, earlier, pose)
        overlap = np.count_nonzero(np.abs(errors) < _OUTLIER) / max(len(points), 1)
        weights = _robust(errors) * min(_SURFACES_COUNT_AS / max(len(errors), 1), 1)
        if sightings:
            more, misses = _sighting_errors(sightings, pose)
            jacobian, errors = np.vstack([jacobian, more]), np.concatenate([errors, misses])
            weights = np.concatenate([weights, _robust(misses)])
        weighted = jacobian * weights[:, None]
        hessian = np.einsum("ni,nj->ij", weighted, jacobian)
        gradient = np.einsum("ni,n->i", weighted, errors)
        step = _step(hessian, gradient, basis, _UNSEEN if sightings else _UNSEEN_BY_SHAPE)
        pose = pose.compose(Pose3.exp(step))
        if math.hypot(*step) < _SETTLED:
            break
    return pose, overlap


def _step(hessian: Floats, gradient: Floats, basis: Floats, unseen: float) -> Floats:
    """Gauss-Newton's twist. Where the errors leave a choice, the camera moves least."""
    stiffness, axes = np.linalg.eigh(basis.T @ hessian @ basis)
    twists, seen = basis @ axes, stiffness > unseen * stiffness[-1]
    step: Floats = twists[:, seen] @ (-gradient @ twists[:, seen] / stiffness[seen])
    step -= twists[:, ~seen] @ np.linalg.lstsq(twists[:, ~seen], step)[0]
    return step


def _balanced_twists(points: Floats) -> Floats:
    """Columns: three shifts, and three turns about the centre, that move the points about 1 m."""
    radius = math.sqrt(points.var(axis=0).sum()) or 1.0
    basis = np.eye(6)
    basis[:3, 3:] = np.cross(points.mean(axis=0), np.eye(3)).T
    basis[:, 3:] /= radius
    return basis


def _surface_errors(points: Floats, earlier: Target, pose: Pose3) -> tuple[Floats, Floats]:
    """From point to plane, in standard deviations, with their change for a twist of the camera."""
    moved = pose.apply(points)
    partners = earlier.nearest(moved, within=_REACH).ravel()
    paired = partners >= 0
    ours, theirs = points[paired], earlier.points[partners[paired]]
    noise = np.hypot(_depth_noise(ours[:, 2]), _depth_noise(theirs[:, 2]))
    normals = earlier.normals[partners[paired]] / noise[:, None]
    errors = np.einsum("ij,ij->i", normals, moved[paired] - theirs)
    turned = pose.rotation.inverse().apply(normals)
    return np.hstack([turned, np.cross(ours, turned)]), errors


def _sighting_errors(sightings: Sightings, pose: Pose3) -> tuple[Floats, Floats]:
    """As `_surface_errors`, across the picture and then down it."""
    seen = pose.inverse().apply(sightings.points)
    ahead = seen[:, 2] > 0
    seen, rays = seen[ahead], sightings.rays[ahead]
    expected = seen / seen[:, 2:]
    slopes = np.vstack(
        [(np.eye(3)[axis] - expected[:, axis, None] * (0, 0, 1)) / seen[:, 2:] for axis in (0, 1)]
    )
    jacobian = -np.hstack([slopes, np.cross(np.vstack([seen, seen]), slopes)])
    return jacobian / sightings.noise, (expected - rays)[:, :2].T.ravel() / sightings.noise


def _depth_noise(metres: Floats) -> Floats:
    """A Kinect's grows with the square of the range. The floor allows for thinning."""
    return 0.005 + 0.002 * metres**2


def _robust(errors: Floats) -> Floats:
    return 1 / (1 + (errors / _OUTLIER) ** 2) ** 2
