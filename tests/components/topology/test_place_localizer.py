import numpy as np
import pytest

import flow
from bench.localization_trials import public_drive, rms
from bench.places_trials import LOCALIZERS, errors, localizer
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.localization.beam_localizer import BeamLocalizer
from flow_components.localization.markov_localizer import MarkovLocalizer
from flow_components.messages import OccupancyGrid, Odometry, Scan
from flow_components.topology.place_localizer import PlaceLocalizer
from support.synthetic_rooms import office

EACH = pytest.mark.parametrize("component", [PlaceLocalizer, MarkovLocalizer, BeamLocalizer])


def test_places_without_signatures_are_refused(tmp_path):
    (tmp_path / "typed.txt").write_text("flow-places 1\nplace 0 1 1 0\n")
    with pytest.raises(flow.InputError, match="no place has a signature"):
        Harness(PlaceLocalizer, places=tmp_path / "typed.txt")


@EACH
def test_a_map_with_no_floor_is_refused(component):
    solid = OccupancyGrid(stamp=0.0, cells=np.full((30, 30), 100, np.int8), resolution=0.05)
    with pytest.raises(flow.InputError, match="the map has no"):
        Harness(component).feed("map", solid)


@EACH
def test_a_start_far_off_the_map_is_refused(component):
    with pytest.raises(flow.InputError, match="the start pose"):
        Harness(component, initial_pose=Pose2(100, 2, 0)).feed("map", office())


@EACH
@pytest.mark.parametrize("start", [None, Pose2(1.0, 3.7, 0.0)])
def test_a_blind_lidar_leaves_odometry_and_a_wide_covariance(component, start):
    node = Harness(component, initial_pose=start)
    node.feed("map", office())
    for index, ranges in enumerate([[], [np.nan] * 90, [0.0] * 90, [-1.0] * 90]):
        node.advance(0.2)
        node.feed("odometry", Odometry(stamp=node.now, pose=Pose2(0.2 * index)))
        ranges = np.array(ranges, np.float32)
        node.feed("scan", Scan(stamp=node.now, ranges=ranges, angle_min=0.0, angle_step=0.07))
    last = node.sent("pose")[-1]
    assert last.covariance[0, 0] > (0.2 if start else 2) ** 2
    if start:
        assert last.pose == pytest.approx([1.6, 3.7, 0], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", LOCALIZERS)
def test_it_follows_the_first_lap_of_intel(data, name):
    drive = public_drive(data, "intel").part(0, 1500)
    assert rms(errors(localizer(name, drive.grid), drive)) < 0.15
