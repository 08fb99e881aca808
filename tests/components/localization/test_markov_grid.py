import math
from fractions import Fraction

import numpy as np
import pytest

from bench.localization_trials import cut
from bench.places_trials import errors, localizer
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.localization.grid_belief import GridBelief, likeliest
from flow_components.localization.markov_localizer import MarkovLocalizer
from flow_components.messages import OccupancyGrid, Odometry, Scan
from support.synthetic_rooms import drive_in, office, straight

START = Pose2(1.0, 3.7, 0.0)


def one_cell(heading_layer=0):
    return GridBelief(np.array([[0, 0, heading_layer]]), np.ones(1), 0.1, 72, most=100_000)


def test_the_corridor_of_three_doors_comes_out_as_worked_by_hand():
    # Doors at cells 1, 2 and 5 are seen with chance 3/5, and imagined elsewhere with 1/5. A step
    # goes one cell with chance 4/5, and none or two with 1/10 each.
    belief = GridBelief(np.array([[x, 0, 0] for x in range(6)]), np.ones(6), 1.0, 1, most=100)

    def see_door():
        belief.weigh(np.log(np.where(np.isin(belief.cells[:, 0], [1, 2, 5]), 3 / 5, 1 / 5)))

    def assert_shares(numerators):
        exact = [float(Fraction(n, sum(numerators))) for n in numerators]
        assert belief.cells[:, 0].tolist() == list(range(len(exact)))
        assert belief.weights == pytest.approx(exact, rel=1e-14)

    see_door()
    assert_shares([1, 3, 3, 1, 1, 3])
    belief.shift(0, np.array([[0, 1, 2]]), np.array([[0.1, 0.8, 0.1]]))
    assert_shares([1, 11, 28, 28, 12, 12, 25, 3])
    see_door()
    assert_shares([1, 33, 84, 28, 12, 36, 25, 3])


@pytest.mark.parametrize("layer", [0, 7, 36, 71])
def test_steps_shorter_than_a_cell_add_up_along_any_heading(layer):
    belief = one_cell(layer)
    for _ in range(10):
        belief.move(Pose2(0.03, 0.01, 0.0), 0.02, 0.0)
    expected = Pose2(heading=layer * math.tau / 72).compose(Pose2(0.3, 0.1))
    assert belief.weights @ belief.particles[:, :2] == pytest.approx(expected[:2], abs=0.004)


def test_the_spread_of_a_move_is_about_the_noise_and_headings_wrap():
    belief = one_cell(36)
    belief.move(Pose2(0.0, 0.0, 0.5), 0.2, 0.2)
    pose, covariance = belief.estimate()
    assert pose.heading == pytest.approx(0.5 - math.pi, abs=0.01)
    assert np.sqrt(covariance.diagonal()) == pytest.approx([0.2] * 3, rel=0.15)


def test_beliefs_far_apart_stay_apart_and_repeated_cells_add():
    cells = np.array([[0, 0, 0], [9000, -7000, 5], [0, 0, 72]])
    belief = GridBelief(cells, np.ones(3), 0.1, 72, most=10)
    assert belief.cells.tolist() == [[0, 0, 0], [9000, -7000, 5]]
    assert belief.weights == pytest.approx([2 / 3, 1 / 3])


def test_of_equally_likely_cells_the_first_are_kept():
    assert sorted(likeliest(np.array([1.0, 5, 2, 2, 2, 7]), 3)) == [1, 2, 5]


@pytest.mark.parametrize("origin", [Pose2(), Pose2(-30.0, 12.0, 2.0)])
@pytest.mark.parametrize("name", ["MarkovLocalizer", "PlaceLocalizer"])
def test_with_no_start_it_finds_itself_on_a_turned_map_with_an_offset_lidar(name, origin):
    grid = office(origin)
    drive = drive_in(grid, straight(origin.compose(START), 20), Pose2(0.2, 0.05, 0.3))
    assert errors(localizer(name, grid), drive._replace(start=None))[5:].max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MarkovLocalizer", "PlaceLocalizer", "BeamLocalizer"])
def test_a_robot_that_is_carried_off_finds_itself_again(name):
    path = [*straight(START, 11), *straight(Pose2(13.0, 3.3, math.pi), 75)]
    drive = cut(drive_in(office(), path), 10, 11, stitched=True)
    metres = errors(localizer(name, office()), drive)
    assert metres[:10].max() < 0.15
    assert metres[-10:].max() < 0.15


@pytest.mark.parametrize("start", [None, Pose2(1.0, 1.0, 0.0)])
def test_a_run_that_ends_with_rival_poses_says_so(start, caplog):
    # A bare room of 6 m by 4 m looks the same from its opposite corner.
    cells = np.pad(np.zeros((38, 58), np.int8), 1, constant_values=100)
    angles = np.radians(np.arange(0.5, 360))
    cos, sin = np.cos(angles), np.sin(angles)
    ranges = np.minimum(np.where(cos > 0, 4.95, -0.95) / cos, np.where(sin > 0, 2.95, -0.95) / sin)
    scan = Scan(stamp=0, ranges=np.float32(ranges), angle_min=angles[0], angle_step=np.pi / 180)
    with Harness(MarkovLocalizer, initial_pose=start) as node:
        node.feed("map", OccupancyGrid(stamp=0, cells=cells, resolution=0.1))
        node.feed("odometry", Odometry(stamp=0, pose=Pose2()))
        node.feed("scan", scan)
    assert ("several places still fit" in caplog.text) == (start is None)
