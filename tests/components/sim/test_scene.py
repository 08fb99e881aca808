from math import inf, pi, sqrt

import numpy as np
import pytest
from scipy import ndimage

from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid
from flow_components.sim.scene import Scene
from flow_components.sim.settings import Obstacle

ORIGIN = Pose2()


def room(*obstacles, origin=ORIGIN, cells=None):
    """6 by 4 metres, with only the map's edge for walls."""
    cells = np.zeros((40, 60), np.int8) if cells is None else cells
    return Scene(OccupancyGrid(stamp=0, cells=cells, resolution=0.1, origin=origin), obstacles)


def ahead(scene, pose):
    return scene.cast(pose, np.zeros(1), 20.0)[0]


@pytest.mark.parametrize("origin", [ORIGIN, Pose2(-3, 7, 0.7), Pose2(1, 1, -pi / 2)])
def test_rays_in_a_room_have_their_closed_form_wherever_the_origin_is(origin):
    angles = np.linspace(-3, 3, 100)
    ranges = room(origin=origin).cast(origin.compose(Pose2(1.03, 2.51, 0.2)), angles, 4.0)
    c, s = np.cos(angles + 0.2), np.sin(angles + 0.2)
    exact = np.minimum(np.where(c > 0, 4.97, -1.03) / c, np.where(s > 0, 1.49, -2.51) / s)
    np.testing.assert_allclose(ranges, np.where(exact > 4, inf, exact))


def test_rays_agree_with_marching_through_a_random_map_and_mark_what_they_cross():
    rng = np.random.default_rng(1)
    cells = rng.choice(np.int8([0, 100, -1]), (40, 60), p=[0.96, 0.02, 0.02])
    cells[20, 30] = 0
    angles, seen = rng.uniform(-pi, pi, 30), np.zeros((40, 60), bool)
    ranges = room(cells=cells).cast(Pose2(3.04, 2.07), angles, 20.0, seen)
    solid, crossed = np.pad(cells != 0, (0, 60), constant_values=True), np.zeros_like(seen)
    along = np.arange(0, 5, 1e-4)
    for angle, found in zip(angles, ranges, strict=True):
        points = (3.04 + 2.07j + along * np.exp(1j * angle)) * 10
        rows, columns = np.floor([points.imag, points.real]).astype(int)
        first = solid[rows, columns].argmax()
        crossed[rows[:first], columns[:first]] = True
        assert found == pytest.approx(along[first], abs=2e-4)
    assert (seen == crossed).all()


def test_discs_and_turned_boxes_are_seen_and_felt_on_a_rotated_map():
    origin = Pose2(2, -1, 0.5)
    disc, box, eye = (origin.compose(Pose2(x, 2)) for x in (1, 5, 3))
    square = Obstacle(box.x, box.y, size=(1, 1), heading=0.5 + pi / 4)
    scene = room(Obstacle(disc.x, disc.y, 0.3), square, origin=origin)
    assert scene.cast(eye, np.array([0, pi]), 9.0) == pytest.approx([2 - sqrt(0.5), 1.7])
    assert scene.nearest(eye, 3.0) == pytest.approx((2 - sqrt(0.5), 0))


def test_a_walker_goes_there_and_back_and_obstacles_keep_their_hours():
    walker = Obstacle(2, 1, 0.2, via=((4, 1),), speed=1.0)
    scene, walked, door = room(walker, Obstacle(2, 3, appears=1.5, vanishes=3.5)), [], []
    for second in range(1, 6):
        scene.advance(second, 1.0, (0.5, 2, 0.15))
        walked.append(ahead(scene, Pose2(0.5, 1)) + 0.7)
        door.append(ahead(scene, Pose2(0.5, 3)))
    assert walked == pytest.approx([3, 4, 3, 2, 3])
    assert door == pytest.approx([5.5, 1.3, 1.3, 5.5, 5.5])


@pytest.mark.parametrize(("polite", "gap"), [(False, 0.0), (True, 0.2)])
def test_a_walker_strikes_a_robot_in_its_way_unless_it_is_polite(polite, gap):
    scene = room(Obstacle(4, 1, via=((0.5, 1),), polite=polite))
    struck = [scene.advance(tick / 50, 0.02, (2, 1, 0.15)) for tick in range(400)]
    assert any(struck) != polite
    assert ahead(scene, Pose2(2, 1)) == pytest.approx(0.15 + gap + 0.004, abs=0.005)


def test_nothing_appears_on_top_of_the_robot():
    scene = room(Obstacle(2, 1, appears=1.0))
    assert not scene.advance(2.0, 0.02, (2, 1, 0.15))
    assert ahead(scene, Pose2(1, 1)) == pytest.approx(5)
    scene.advance(3.0, 0.02, (1, 1, 0.15))
    assert ahead(scene, Pose2(1, 1)) == pytest.approx(0.8)


@pytest.mark.parametrize(("door", "passes"), [(2, False), (3, True), (4, True)])
def test_the_reachable_floor_ends_at_a_door_narrower_than_the_robot(door, passes):
    cells = np.zeros((40, 60), np.int8)
    cells[:10, 30] = cells[10 + door :, 30] = 100
    floor = room(cells=cells).reachable_floor(Pose2(1, 1), 0.15)
    assert floor[:, :30].all()
    assert floor[:, 33:].all() if passes else not floor[:, 33:].any()


def test_only_obstacles_that_stay_take_floor_away():
    for vanishes, reached in [(inf, False), (9.0, True)]:
        scene = room(Obstacle(3, 2, size=(0.2, 4), vanishes=vanishes))
        assert scene.reachable_floor(Pose2(1, 1), 0.15)[:, 32:].any() == reached


def test_the_reachable_floor_agrees_with_morphology_on_a_finer_grid():
    rng = np.random.default_rng(4)
    cells = np.int8(100) * (rng.random((40, 60)) < 0.06)
    cells[16:25, 26:35] = 0
    solid = np.pad(np.kron(cells > 0, np.ones((10, 10), bool)), 1, constant_values=True)
    regions, _ = ndimage.label(ndimage.distance_transform_edt(~solid) > 18.5)
    touched = ndimage.distance_transform_edt(regions != regions[200, 300]) < 18
    expected = touched[1:-1, 1:-1].reshape(40, 10, 60, 10).any(axis=(1, 3)) & (cells == 0)
    floor = room(cells=cells).reachable_floor(Pose2(3, 2), 0.18)
    assert 0.3 < expected.mean() < 0.93
    assert (floor != expected).mean() < 0.02
