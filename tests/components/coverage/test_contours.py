import math

import numpy as np
import pytest
from scipy import ndimage

from flow_components.coverage.contours import contours


def test_contours_of_a_ring_are_two_circles_that_run_opposite_ways():
    distance = np.hypot(*(np.indices((50, 50)) + 0.5 - 25))
    outer, inner = contours((10 - np.abs(distance - 12)).astype(np.float32), 6.0)
    for loop, radius, sense in ((outer, 16, 1), (inner, 8, -1)):
        y, x = (loop - 25).T
        np.testing.assert_allclose(np.hypot(x, y), radius, atol=0.03)
        area = (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() / 2
        assert area == pytest.approx(sense * math.pi * radius**2, rel=0.01)


def test_contours_of_noise_are_closed_and_number_its_islands_and_lakes():
    field = np.pad(np.random.default_rng(0).random((30, 30), np.float32), 1)
    loops = contours(field, 0.4)
    lakes = ndimage.label(field < 0.4, np.ones((3, 3)))[1] - 1
    assert len(loops) == ndimage.label(field >= 0.4)[1] + lakes
    assert max(np.abs(np.diff(loop, axis=0)).max() for loop in loops) <= 1
