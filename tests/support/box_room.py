"""A furnished room of boxes with a chequered texture, as 3D sensors see it, in closed form."""

import numpy as np

from flow_components.geometry import Pose3, Rotation
from flow_components.messages import Calibration, DepthImage, Image, PointCloud

ROOM = np.array([[-4.03, -3.03, -0.03], [4.03, 3.03, 2.53]])
FURNITURE = np.array(
    [
        [[1.03, -1.03, -1.0], [1.53, 1.03, 1.23]],  # a partition
        [[-3.03, 1.53, -1.0], [-1.83, 3.5, 0.73]],
        [[2.83, -3.5, -1.0], [4.5, -1.93, 1.93]],
        [[-1.53, -2.23, -1.0], [-1.13, -1.73, 3.0]],
        [[-0.53, -3.5, 1.83], [0.23, 3.5, 3.0]],  # a beam overhead
    ]
)
LENS = Calibration(320, 240, 260.0, 260.0, 159.5, 119.5)

_SHADES = np.random.default_rng(0).integers(0, 256, (31, 37, 41, 3), np.uint8)


def distances(origin, directions, furniture=FURNITURE):
    """How many times each direction it is from `origin` to the first surface."""
    with np.errstate(divide="ignore"):
        slabs = (np.array([ROOM, *furniture]) - origin)[:, :, None] / directions
    enter, leave = slabs.min(axis=1).max(axis=2), slabs.max(axis=1).min(axis=2)
    boxes = np.where((enter < leave) & (enter > 0), enter, np.inf)[1:]
    return np.vstack([leave[:1], boxes]).min(axis=0)


def clearance(points):
    """Metres from each point to the nearest surface, on either side of it."""
    boxes = np.array([ROOM, *FURNITURE])[:, :, None]
    beyond = np.maximum(boxes[:, 0] - points, points - boxes[:, 1])
    outside = np.linalg.norm(beyond.clip(0), axis=2)
    return np.where(outside > 0, outside, -beyond.max(axis=2)).min(axis=0)


def pose(x, y, z, yaw=0.0, pitch=0.0):
    return Pose3(x, y, z, Rotation.from_euler(0, pitch, yaw))


def camera(x, y, z, yaw=0.0, pitch=0.0):
    """The optical frame of an upright camera."""
    optical = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    return pose(x, y, z, yaw, pitch).compose(Pose3(rotation=optical))


def lidar_points(sensor, rays=8000, seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(rays, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    metres = distances(sensor.position, sensor.rotation.apply(directions))
    return directions * (metres + rng.normal(0, noise, rays))[:, None]


def cloud(sensor, stamp=0.0, mount=None, **options):
    points = lidar_points(sensor, **options).astype(np.float32)
    return PointCloud(stamp=stamp, points=points, mount=mount or Pose3())


def frame(optical, stamp=0.0, mount=None, lens=LENS, furniture=FURNITURE):
    """Depth and colour."""
    rows, columns = np.indices((lens.height, lens.width)).reshape(2, -1)
    rays = np.column_stack(
        [(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, 0 * rows + 1]
    )
    metres = distances(optical.position, optical.rotation.apply(rays), furniture)
    squares = np.floor(optical.apply(rays * metres[:, None]) / 0.2).astype(int) % (31, 37, 41)
    pixels = _SHADES[tuple(squares.T)].reshape(lens.height, lens.width, 3)
    common = {"stamp": stamp, "calibration": lens, "mount": mount or Pose3()}
    depth = DepthImage(metres=metres.reshape(pixels.shape[:2]).astype(np.float32), **common)
    return depth, Image(pixels=pixels, **common)


def assert_near(found, true, metres, degrees):
    error = true.between(found)
    assert np.linalg.norm(error.position) <= metres
    assert np.degrees(error.rotation.to_axis_angle()[1]) <= degrees
