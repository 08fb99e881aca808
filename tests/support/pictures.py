"""Pictures of known geometry, drawn with OpenCV's camera model and not with Flow's."""

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from flow_components.messages import Calibration

LENS = Calibration(320, 240, 300.0, 302.0, 163.0, 117.0, (-0.25, 0.08, 0.001, -0.002, 0.0))
IDEAL = LENS._replace(distortion=())


def matrices(lens):
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]], float)
    return matrix, np.array(lens.distortion or [0.0] * 5)


def pixels_at(lens, points):
    """Of points in the optical frame."""
    zero = np.zeros(3)
    return cv2.projectPoints(np.array(points, float), zero, zero, *matrices(lens))[0].reshape(-1, 2)


def poster(lens, texture, width, turn, place, background=128):
    """A grey texture `width` metres wide, turned by a rotation vector, with its centre at `place`.

    With no turn it is upright and faces the camera. Gives the picture, and the depth of its plane.
    """
    grid = np.stack(np.meshgrid(np.arange(2 * lens.width), np.arange(2 * lens.height)), -1)
    flat = cv2.undistortPoints(grid.reshape(-1, 1, 2) / 2 - 0.25, *matrices(lens)).reshape(-1, 2)
    rays = np.c_[flat, np.ones(len(flat))]
    axes = Rotation.from_rotvec(turn).as_matrix()
    depth = (np.array(place) @ axes[:, 2]) / (rays @ axes[:, 2])
    on_poster = (rays * depth[:, None] - place) @ axes[:, :2] * texture.shape[1] / width
    spots = (on_poster + (np.array(texture.shape[::-1]) - 1) / 2).reshape(*grid.shape)
    large = cv2.remap(texture, spots.astype("f4"), None, cv2.INTER_LINEAR, borderValue=background)
    return tuple(
        cv2.resize(each, lens[:2], interpolation=cv2.INTER_AREA)
        for each in (large, depth.reshape(large.shape).astype("f4"))
    )


def clouds(seed, side=400):
    """A random texture with detail at several scales."""
    rng = np.random.default_rng(seed)
    layers = sum(s * ndimage.gaussian_filter(rng.normal(size=(side, side)), s) for s in (1.2, 3))
    return np.clip(128 + 50 * layers / layers.std(), 0, 255).astype(np.uint8)
