import math
from itertools import pairwise

import numpy as np
import pytest

from flow.testing import Harness
from flow_components.actions import Destination
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OccupancyGrid, PoseEstimate
from flow_components.planning import CostMap, NoRouteError
from flow_components.planning.car import plan_car_route, poses_along, reeds_shepp
from flow_components.planning.car.car_planner import CarPlanner
from flow_components.sim.built_in_worlds import office
from flow_components.sim.scene import Scene


def length(start, goal, radius=1.0):
    return np.abs(reeds_shepp(start, goal, radius)[:, 1]).sum()


def assert_same_pose(pose, other):
    np.testing.assert_allclose(Pose2(*pose).between(other), 0, atol=1e-5)


def gears_of_a_drivable(poses, radius):
    """Each step must be an arc that is no tighter than `radius`, with no slide."""
    steps = [Pose2(*a).between(Pose2(*b)).log() for a, b in pairwise(poses)]
    forward, left, turn = np.transpose(steps)
    assert np.abs(left).max() < 1e-9
    assert np.abs(turn / forward).max() < 1 / radius + 1e-6
    return np.sign(forward)


@pytest.mark.parametrize(
    ("goal", "metres"),
    [
        (Pose2(), 0),
        (Pose2(5), 5),
        (Pose2(-5), 5),
        (Pose2(2, 2, math.pi / 2), math.pi),
        (Pose2(0, 0, math.pi), 2 * math.pi),
    ],
)
def test_simple_curves_have_their_known_lengths(goal, metres):
    assert length(Pose2(), goal, radius=2) == pytest.approx(metres, abs=1e-6)


def test_a_curve_ends_at_its_goal_and_no_detour_beats_it():
    rng = np.random.default_rng(0)
    for _ in range(400):
        reach = rng.choice([0.5, 1.5, 4])
        start, goal = (Pose2(*rng.uniform(-1, 1, 3) * (reach, reach, math.pi)) for _ in "ab")
        poses = poses_along(start, reeds_shepp(start, goal, 1.0), spacing=0.3)
        assert_same_pose(poses[-1], goal)
        gears_of_a_drivable(poses, 1.0)
        # A family that was missing would show as a shorter way through a pose beside the curve.
        via = Pose2(*poses[rng.integers(len(poses))] + rng.normal(0, 0.05, 3))
        assert length(start, goal) <= length(start, via) + length(via, goal) + 1e-9
        assert length(start, goal) == pytest.approx(length(goal, start))


def test_no_way_of_driving_is_shorter_than_the_curve_to_where_it_ends():
    rng = np.random.default_rng(1)
    for _ in range(2000):
        pieces = np.column_stack([rng.integers(-1, 2, 5), rng.uniform(-1.6, 1.6, 5)])
        pieces = pieces[: rng.integers(2, 6)]
        end = Pose2(*poses_along(Pose2(), pieces, spacing=9)[-1])
        assert length(Pose2(), end) <= np.abs(pieces[:, 1]).sum() + 1e-6


@pytest.mark.parametrize("radius", [0.4, 1.0])
def test_a_route_through_a_turned_office_can_be_driven_and_touches_nothing(radius):
    origin = Pose2(-4, 3, 2.0)
    grid = OccupancyGrid(stamp=0.0, cells=office().grid.cells, resolution=0.05, origin=origin)
    start, goal = origin.compose(Pose2(0.5, 1.2, math.pi)), origin.compose(Pose2(10.7, 6.7, -1))
    poses = plan_car_route(CostMap(grid, 0.15), start, goal, radius)
    assert_same_pose(poses[0], start)
    assert_same_pose(poses[-1], goal)
    assert (gears_of_a_drivable(poses, radius) > 0).mean() > 0.6
    scene = Scene(grid)
    assert min(scene.nearest(Pose2(*pose), 0.5)[0] for pose in poses.tolist()) > 0.17


def floor(metres):
    cells = np.zeros((round(metres / 0.05), 80), np.int8)
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05)


def corridor(metres):
    return CostMap(floor(metres), 0.15)


def test_it_turns_round_in_a_corridor_narrower_than_its_turning_circle():
    poses = plan_car_route(corridor(0.9), Pose2(2, 0.45), Pose2(2, 0.45, math.pi), 0.6)
    assert np.count_nonzero(np.diff(gears_of_a_drivable(poses, 0.6))) >= 2
    assert np.abs(poses[:, 1] - 0.45).max() < 0.45 - 0.17
    assert abs(wrap_angle(poses[-1, 2] - math.pi)) < 1e-5


def test_a_heading_that_no_manoeuvre_reaches_is_refused():
    with pytest.raises(NoRouteError, match=r"facing 1\.57 rad"):
        plan_car_route(corridor(0.45), Pose2(1, 0.22), Pose2(3, 0.22, 1.57), 0.6)


def test_a_car_that_starts_too_near_a_wall_gets_away():
    poses = plan_car_route(corridor(2), Pose2(1, 0.16), Pose2(3, 1), 0.4)
    assert poses[:, 1].min() >= 0.15


def test_the_planner_repeats_its_path_until_the_car_strays_or_stalls():
    node = Harness(CarPlanner)
    node.feed("map", floor(2))

    def ask(*pose):
        node.advance(1.1)
        node.feed("pose", PoseEstimate(stamp=node.now, pose=Pose2(*pose)))
        return node.call("plan", Destination(stamp=node.now, pose=Pose2(3.5, 1))).result.poses

    first = ask(0.6, 1, 0)
    np.testing.assert_array_equal(ask(1, 1.02, 0), first)
    assert_same_pose(ask(1.3, 1, 0.8)[0], Pose2(1.3, 1, 0.8))
    ask(1.31, 1, 0.8)
    assert_same_pose(ask(1.32, 1, 0.8)[0], Pose2(1.32, 1, 0.8))
