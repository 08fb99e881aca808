import math

import numpy as np
import pytest

from flow.testing import Harness
from flow_components.actions import Clear
from flow_components.geometry import Pose2
from flow_components.messages import Scan
from flow_components.planning.local_map import LocalMap
from flow_components.planning.obstacle_grid import ObstacleGrid
from support.echoes import look, scan_of, seen


def test_an_obstacle_appears_where_it_is_and_clears_when_beams_pass():
    local, base, mount = Harness(LocalMap), Pose2(-3, 2.01, math.pi / 2), Pose2(0.1, 0.02)
    look(local, base, 1.013, times=5, mount=mount)
    np.testing.assert_allclose(seen(local), [[-3.02, 3.123]], atol=1e-4)
    look(local, base, math.inf, times=5, mount=mount)
    assert not len(seen(local))


def test_one_stray_echo_is_no_obstacle():
    local = Harness(LocalMap)
    look(local, Pose2(), math.inf)
    look(local, Pose2(), 1.0)
    assert not len(seen(local))


def test_beams_that_graze_an_obstacle_do_not_wear_it_away():
    local = Harness(LocalMap)
    look(local, Pose2(0, 0.01), 1.02, times=3)
    # Now the echo is in the next cell, and the beam beside it passes through the first.
    look(local, Pose2(0, -0.005), 1.02, times=10)
    np.testing.assert_allclose(seen(local), [[1.02, -0.005], [1.02, 0.01]], atol=1e-4)


@pytest.mark.parametrize("step", [0.01, -0.01])
def test_a_lidar_with_a_narrow_view_clears_only_what_it_faces(step):
    grid = ObstacleGrid(0.05)
    grid.cover(-2, -2, 4, 4)
    for base in [Pose2(), Pose2(heading=2.0)] * 3:
        grid.observe(scan_of(0.0, 1.02, math.nan), base, 3)
    ranges = np.full(200, np.inf, np.float32)
    for _ in range(5):
        grid.observe(
            Scan(stamp=0, ranges=ranges, angle_min=-100 * step, angle_step=step), Pose2(), 3
        )
    np.testing.assert_allclose(grid.points(), [[1.02 * math.cos(2), 1.02 * math.sin(2)]], atol=1e-4)


def test_a_hidden_obstacle_stays_until_the_window_rolls_past_it():
    local = Harness(LocalMap, size=5.0)
    look(local, Pose2(), 1.02, times=2)
    look(local, Pose2(-1.2, 0), math.nan, times=8, rest=math.nan)
    np.testing.assert_allclose(seen(local), [[1.02, 0]], atol=1e-4)
    grid = local.sent("map")[-1]
    cell = (np.argwhere(grid.cells)[0, ::-1] + 0.5) * grid.resolution
    assert grid.origin.apply(cell) == pytest.approx([1.025, 0.025])
    look(local, Pose2(-1.6, 0), math.nan, rest=math.nan)
    assert not len(seen(local))


def test_after_clearing_the_local_map_never_says_that_a_standing_obstacle_has_gone():
    local = Harness(LocalMap)
    look(local, Pose2(), 1.02, times=2)
    assert local.call("clear", Clear(stamp=local.now)).state == "succeeded"
    look(local, Pose2(), 0.52, times=2)
    assert [message.points[:, 0].round(2).tolist() for message in local.sent("obstacles")] == [
        [pytest.approx(1.02)],
        [pytest.approx(0.52)],
    ]


def test_a_growing_window_keeps_its_obstacles_and_stays_within_its_limit():
    grid = ObstacleGrid(0.05)
    grid.keep_near(Pose2(), 3, 30)
    for _ in range(2):
        grid.observe(scan_of(0.0, 1.02), Pose2(), 3)
    grid.keep_near(Pose2(-10, 12), 3, 30)
    np.testing.assert_allclose(grid.points(), [[1.02, 0]], atol=1e-4)
    grid.keep_near(Pose2(1e6, -1e6), 3, 30)
    assert grid.occupied.shape == (600, 600)
    assert not len(grid.points())
