import numpy as np
import pytest

from flow_components.vision.pinhole import CameraMount, project, rays_through
from support.pictures import IDEAL, LENS, pixels_at


def test_projection_agrees_with_opencv_and_rays_undo_it():
    lens = LENS._replace(distortion=(0.3, -0.1, 0.002, 0.001, 0.02, 0.5, 0.01, 0.02, *[1e-3] * 4))
    points = np.random.default_rng(0).uniform((-0.7, -0.5, 1), (0.7, 0.5, 3), (50, 3))
    pixels = pixels_at(lens, points)
    assert project(lens, points) == pytest.approx(pixels, abs=1e-9)
    assert rays_through(lens, pixels) == pytest.approx(points / points[:, 2:], abs=1e-8)
    assert np.isnan(project(lens, [0, 0, -1])).all()


def test_a_pixel_that_no_ray_reaches_has_none():
    barrel = IDEAL._replace(distortion=(-0.5, 0, 0, 0))  # r - r**3 / 2 is at most 0.544
    rays = rays_through(barrel, [(163 + 300 * r, 117) for r in (0.5, 0.6)])
    assert rays[0, 0] == pytest.approx((5**0.5 - 1) / 2)
    assert np.isnan(rays[1, 0])


def test_a_mount_tilts_down_pans_left_and_rolls_clockwise():
    assert CameraMount(tilt=np.pi / 6).optical().apply([0, 0, 2]) == pytest.approx([3**0.5, 0, -1])
    assert CameraMount(pan=np.pi / 2).optical().apply([1, 0, 2]) == pytest.approx([1, 2, 0])
    assert CameraMount(roll=np.pi / 2).optical().apply([1, 0, 0]) == pytest.approx([0, 0, -1])
