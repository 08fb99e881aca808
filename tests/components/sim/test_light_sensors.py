import cmath
from math import pi, sqrt

import pytest

from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.reactive.messages import light_vector
from flow_components.sim.light_sensors import LightSensors


def read(sensors, pose):
    sensors.feed("truth", PoseEstimate(stamp=0.0, pose=pose))
    return sensors.sent("light")[-1]


def test_levels_fall_with_the_square_of_the_distance_and_lamps_add_up(flow_harness):
    lamps = [[1.4, 1.0, 2.0], [1.0, 1.4, 1.0]]  # each 0.4 m away and 0.3 m up
    sensors = flow_harness(LightSensors, lamps=lamps, noise=0.0, facings=(0, pi / 4, pi))
    assert read(sensors, Pose2(1, 1)).levels == pytest.approx((8, 12 / sqrt(2), 0), abs=1e-9)


@pytest.mark.parametrize("heading", [0.0, 0.4, 2.0, -3.0])
def test_four_cells_give_the_bearing_of_the_lamp_at_the_goal(flow_harness, heading):
    sensors = flow_harness(LightSensors, world="trap", noise=0.0)
    vector = light_vector(read(sensors, Pose2(6, 3, heading)))
    assert cmath.polar(vector) == pytest.approx((1 / 1.09, -heading))


def test_walls_hide_a_lamp_only_if_they_cast_shadows(flow_harness):
    low, high = (flow_harness(LightSensors, world="trap", shadows=on) for on in (False, True))
    assert any(read(low, Pose2(4, 3)).levels)
    assert not any(read(high, Pose2(4, 3)).levels)
    assert any(read(high, Pose2(6, 3)).levels)
