import numpy as np
import pytest

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.sim.body import Body
from flow_components.sim.scene import Scene
from flow_components.sim.settings import Obstacle

ORIGIN = Pose2()


def room(*obstacles, origin=ORIGIN, cells=None):
    """6 by 4 metres, with only the map's edge for walls."""
    cells = np.zeros((40, 60), np.int8) if cells is None else cells
    return Scene(OccupancyGrid(stamp=0, cells=cells, resolution=0.1, origin=origin), obstacles)


def test_each_blow_counts_once_and_a_thin_wall_is_never_jumped():
    body = Body(room(Obstacle(2, 2, size=(0.002, 4))), Pose2(1, 2), 0.15)
    for metres, collisions in [(3, 1), (0.1, 1), (-0.005, 1), (0.1, 1), (-0.2, 1), (1, 2)]:
        body.move((metres, 0, 0))
        assert body.collisions == collisions
    assert (body.pose.x, body.distance) == pytest.approx((1.849, 0.849 + 0.41), abs=1e-3)
    body.move((0, 0, 1.0))
    assert body.contact == pytest.approx(-1.0)


def test_covered_is_the_share_of_the_floor_under_the_bodys_track():
    body = Body(room(), Pose2(1.05, 2.05), 0.14)
    for _ in range(300):
        body.move((0.01, 0, 0))
    assert body.shares() == pytest.approx((0, 33 * 3 / 2400))
