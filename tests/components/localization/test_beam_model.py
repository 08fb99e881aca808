import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.integrate import quad

from bench.places_trials import localizer, sonar_rounds
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.localization.beam_localizer import BeamLocalizer
from flow_components.localization.beam_model import BeamModel, as_beams, likelihood
from flow_components.localization.likelihood_field import LikelihoodField
from flow_components.messages import Odometry, Range
from support.synthetic_rooms import building, office, straight

START = Pose2(1.0, 3.7, 0.0)


def expected(grid, pose, **sonar):
    model = BeamModel(LikelihoodField(grid, 0.05, 0.03), 0.05)
    beams = as_beams([Range(stamp=0.0, metres=1.0, range_max=4.0, **sonar)])
    return model.expected(np.array([pose]), beams)[0, 0]


@pytest.mark.parametrize("wall", [0.5, 2.0, 3.9, 4.8])
def test_the_chances_of_all_readings_add_up_to_one(wall):
    echo, _ = quad(likelihood, 0, 4 - 1e-9, (wall, 4.0, 0.05), points=[min(wall, 3.99)])
    # Things before a wall beyond reach may be beyond reach too, which the model leaves out.
    assert echo + likelihood(4.0, wall, 4.0, 0.05) == pytest.approx(1, abs=0.006)


def test_a_short_reading_is_likelier_than_a_long_one():
    assert likelihood(1.0, 2.0, 4.0, 0.05) > 2 * likelihood(3.0, 2.0, 4.0, 0.05)


@pytest.mark.parametrize("origin", [Pose2(), Pose2(5.0, -3.0, 0.7)])
def test_a_cone_reads_the_nearest_point_of_a_slanted_wall(origin):
    room, pose = building(6, 8, origin=origin), origin.compose(Pose2(3.9, 3.0, 0.6))
    assert expected(room, pose) == pytest.approx(2 / math.cos(0.6), abs=0.03)
    assert expected(room, pose, field_of_view=0.5) == pytest.approx(2 / math.cos(0.35), abs=0.03)
    mounted = expected(room, pose, mount=Pose2(0.5, 0.0, -0.6))
    assert mounted == pytest.approx(2 - 0.5 * math.cos(0.6), abs=0.03)


def test_a_wall_beyond_reach_reads_the_most_and_a_pose_off_the_map_nothing():
    assert expected(building(12, 12), Pose2(6.0, 6.0, 0.0)) == 4.0
    assert expected(building(12, 12), Pose2(-600.0, 6.0, 0.0)) == 0.0


def test_what_is_no_measurement_is_left_out():
    good = Range(stamp=0.0, metres=math.inf, range_min=0.1, range_max=4.0)
    bad = [replace(good, metres=metres) for metres in (math.nan, -1.0, 0.0, 0.05, -math.inf)]
    bad += [replace(good, mount=Pose2(math.nan)), replace(good, range_max=math.nan)]
    assert as_beams([*bad, good]).tolist() == [[0, 0, 0, 0, 0.1, 4, 4]]


def test_eight_sonars_find_the_robot_though_odometry_is_a_tenth_long():
    path, method = straight(START, 70), localizer("BeamLocalizer", office())
    for index, readings in enumerate(sonar_rounds(office(), path)):
        estimate = method.update(readings, Pose2(0.11 * index))
    assert estimate.pose == pytest.approx(path[-1], abs=0.15)


def test_sonars_that_take_turns_are_placed_where_each_was_fired():
    # It spins by 0.15 rad between two pings, so by a radian in a round.
    path = [Pose2(3.5, 2.0, 0.15 * index) for index in range(160)]
    node = Harness(BeamLocalizer, initial_pose=path[0], max_particles=2000)
    node.feed("map", office())
    for index, readings in enumerate(sonar_rounds(office(), path)):
        node.advance(0.1)
        node.feed("odometry", Odometry(stamp=index / 10, pose=Pose2(heading=0.15 * index)))
        node.feed("sonar", readings[index % 8])
    assert [pose.stamp for pose in node.sent("pose")] == [n / 10 for n in range(7, 160, 8)]
    assert path[-1].between(node.sent("pose")[-1].pose) == pytest.approx([0, 0, 0], abs=0.2)
