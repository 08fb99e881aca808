import math

import numpy as np
import pytest

from flow.testing import Harness
from flow_components.control.car_follower import CarFollower
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, Path, PoseEstimate
from flow_components.planning import Obstacles
from flow_components.planning.car import poses_along

TIGHTEST = math.tan(0.6) / 0.2
THREE_POINT_TURN = [(2.5, 0.42), (-2.5, -0.42), (2.5, 0.42)]


class Car:
    """It does as it is told, at once."""

    def __init__(self, curve, start=(0, 0, 0), obstacles=()):
        self.node, self.pose = Harness(CarFollower), Pose2(*start)
        self.obstacles = np.array(obstacles, np.float32).reshape(-1, 2)
        self.path = poses_along(Pose2(), np.array(curve, float))
        self.sense()
        self.follow()

    def follow(self):
        self.call = self.node.call("follow", Path(stamp=self.node.now, poses=self.path.copy()))

    def sense(self, estimate=None):
        now = self.node.now
        self.node.feed("pose", PoseEstimate(stamp=now, pose=estimate or self.pose))
        self.node.feed("odometry", Odometry(stamp=now, pose=self.pose))
        self.node.feed("obstacles", Obstacles(stamp=now, points=self.obstacles))

    def drive(self, seconds=40, estimate=None):
        for _ in range(round(seconds * 10)):
            if self.call.state != "active":
                break
            last = self.node.sent("command")[-1]
            assert abs(last.turn_rate) <= abs(last.speed) * TIGHTEST + 1e-9
            assert last.valid_until <= self.node.now + 0.25 + 1e-9
            self.pose = self.pose.compose(Pose2.exp((last.speed / 10, 0, last.turn_rate / 10)))
            self.sense(estimate)
            self.node.advance(0.1)
        return self

    def assert_arrived(self):
        assert self.call.state == "succeeded", self.call.reason
        np.testing.assert_allclose(self.pose.between(Pose2(*self.path[-1])), 0, atol=0.04)
        assert self.node.sent("command")[-1].speed == 0


@pytest.mark.parametrize("metres", [2, -2])
def test_an_error_at_the_start_dies_away_in_either_gear(metres):
    Car([(0.5, metres)], start=(0, 0.1, 0.2)).drive().assert_arrived()


def test_a_path_that_is_sent_again_and_again_is_still_finished():
    car = Car(THREE_POINT_TURN)
    while car.drive(0.5).call.state == "active" and car.node.now < 40:
        car.follow()
    car.assert_arrived()
    gears = np.sign([command.speed for command in car.node.sent("command") if command.speed])
    assert np.count_nonzero(np.diff(gears)) == 2


@pytest.mark.parametrize("gear", [1, -1])
def test_it_stops_short_of_an_obstacle_on_its_arc(gear):
    obstacle = (gear * math.sin(1), 1 - math.cos(1))
    car = Car([(1, gear * 2)], obstacles=[obstacle]).drive()
    assert "blocks the way" in car.call.reason
    assert 0.18 <= math.dist(car.pose[:2], obstacle) < 0.3


def test_a_car_that_is_near_enough_makes_no_manoeuvre_but_drives_a_whole_lap():
    assert Car([(2.5, 0.1), (-2.5, 0.1), (2.5, -0.1), (-2.5, -0.1)]).call.state == "succeeded"
    lap = Car([(1, math.tau)]).drive()
    lap.assert_arrived()
    assert lap.node.now > math.tau / 0.5


def test_a_pose_that_is_not_finite_stops_it():
    car = Car([(0, 3)]).drive(2).drive(0.2, estimate=Pose2(math.nan))
    assert [command.speed > 0 for command in car.node.sent("command")[-2:]] == [True, False]


@pytest.mark.parametrize(
    ("start", "reason"), [((0, 1, 0), "off its path by 1.00 m"), ((0, 0.2, 0), "missed the goal")]
)
def test_a_pose_that_it_does_not_reach_is_a_failure(start, reason):
    assert reason in Car([(0, 0.1)], start).drive().call.reason


def test_a_path_for_a_robot_that_turns_on_the_spot_is_refused():
    car = Car([(0, 1)])
    car.path = np.array([[0, 0, 0], [0, 1, 0]], float)
    car.follow()
    assert "sideways" in car.call.reason
