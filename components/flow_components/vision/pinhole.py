"""The pinhole camera, with OpenCV's model of a lens (Brown and Conrady), in numpy alone."""

from functools import lru_cache
from math import cos, sin, tan
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose3, Rotation
from flow_components.messages import Calibration

KINECT = Calibration(640, 480, 525.0, 525.0, 319.5, 239.5)
"""What ROS assumes of a Kinect that was never calibrated."""

UNIT_LENS = Calibration(0, 0, 1.0, 1.0, 0.0, 0.0)
"""A camera whose pixels are the x and y of its rays at z = 1."""

_MOST_STEPS = 30
_SETTLED = 1e-10
_NUDGE = 1e-7

_Metres = Annotated[float, flow.Bounds(ge=-1000, le=1000)]
_Angle = Annotated[float, flow.Bounds(ge=-6.2832, le=6.2832)]


class CameraMount(NamedTuple):
    """Where a camera is on the base. With no angles, it is upright and looks straight ahead."""

    x: _Metres = 0.0
    y: _Metres = 0.0
    z: _Metres = 0.0
    tilt: _Angle = 0.0
    """Radians down."""
    pan: _Angle = 0.0
    """Radians to the left."""
    roll: _Angle = 0.0
    """Radians clockwise, as seen from behind the camera."""

    def optical(self) -> Pose3:
        """The `mount` of its images."""
        return optical_mount(*self[:5]).compose(Pose3(rotation=Rotation.exp([0, 0, self.roll])))


def ideal_calibration(width: int, height: int, field_of_view: float) -> Calibration:
    """A camera with no distortion that sees `field_of_view` radians from side to side."""
    focal = width / 2 / tan(field_of_view / 2)
    return Calibration(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)


def resized(calibration: Calibration, width: int, height: int) -> Calibration:
    """The same camera, with its pictures scaled to another size."""
    across, down = width / calibration.width, height / calibration.height
    _, _, fx, fy, cx, cy, distortion = calibration
    cx, cy = (cx + 0.5) * across - 0.5, (cy + 0.5) * down - 0.5
    return Calibration(width, height, fx * across, fy * down, cx, cy, distortion)


def camera_matrix(calibration: Calibration) -> Floats:
    _, _, fx, fy, cx, cy, _ = calibration
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], np.float64)


def optical_mount(
    x: float = 0.0, y: float = 0.0, z: float = 0.0, tilt: float = 0.0, pan: float = 0.0
) -> Pose3:
    """The optical frame of a camera at x, y, z that looks `tilt` down and `pan` to the left."""
    ahead = np.array([cos(pan) * cos(tilt), sin(pan) * cos(tilt), -sin(tilt)])
    right = np.array([sin(pan), -cos(pan), 0.0])
    axes = np.column_stack([right, np.cross(ahead, right), ahead])
    return Pose3(x, y, z, Rotation.from_matrix(axes))


def mount_or_level(mount: Pose3) -> Pose3:
    """A mount that was never set is taken for an upright camera that looks straight ahead."""
    return optical_mount() if mount == Pose3() else mount


def project(calibration: Calibration, points: ArrayLike) -> Floats:
    """The column and row at which points of the optical frame appear. NaN for those behind."""
    points = np.asarray(points, np.float64)
    depth = np.where(points[..., 2] > 0, points[..., 2], np.nan)
    x, y = _distort(calibration.distortion, points[..., 0] / depth, points[..., 1] / depth)
    return np.stack([calibration.fx * x + calibration.cx, calibration.fy * y + calibration.cy], -1)


def rays_through(calibration: Calibration, pixels: ArrayLike) -> Floats:
    """For each column and row, the point at z = 1 that appears there. NaN where none does."""
    pixels = np.asarray(pixels, np.float64)
    x = (pixels[..., 0] - calibration.cx) / calibration.fx
    y = (pixels[..., 1] - calibration.cy) / calibration.fy
    if any(calibration.distortion):
        x, y = _undistort(calibration.distortion, x, y)
    return np.stack([x, y, np.ones_like(x)], -1)


@lru_cache(maxsize=4)
def pixel_rays(calibration: Calibration) -> Floats:
    """`rays_through` every pixel, as rows by columns by x, y and z."""
    grid = np.meshgrid(np.arange(calibration.width), np.arange(calibration.height))
    rays = rays_through(calibration, np.stack(grid, -1))
    rays.flags.writeable = False
    return rays


def _distort(coefficients: tuple[float, ...], x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if not any(coefficients):
        return x, y
    k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = (*coefficients, *[0.0] * 12)[:12]
    r2 = x * x + y * y
    radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
    return (
        x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
        y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + r2 * s4),
    )


def _undistort(coefficients: tuple[float, ...], u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Newton's method, since the usual fixed point is slow or lost at the edge of a wide lens."""
    x, y = u, v
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            at = np.array(_distort(coefficients, x, y))
            du, dv = u - at[0], v - at[1]
            a, c = (np.array(_distort(coefficients, x + _NUDGE, y)) - at) / _NUDGE
            b, d = (np.array(_distort(coefficients, x, y + _NUDGE)) - at) / _NUDGE
            determinant, error = a * d - b * c, np.hypot(du, dv)
            if not np.any(error > _SETTLED):
                break
            x, y = x + (d * du - b * dv) / determinant, y + (a * dv - c * du) / determinant
    # Far enough out the polynomial folds back, and a root there is no ray of the lens.
    found = (error <= _SETTLED) & (determinant > 0) & (a > 0)
    return np.where(found, x, np.nan), np.where(found, y, np.nan)
