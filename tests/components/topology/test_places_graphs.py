import numpy as np
import pytest

from bench.localization_trials import rms
from bench.places_trials import simulate
from flow.testing import Harness, assert_replays, run_graph
from flow_components.geometry import Pose2
from flow_components.messages import Odometry
from flow_components.topology import read_places
from flow_components.topology.place_localizer import PlaceLocalizer
from support.carmen_logs import flaser
from support.floor_plans import path_through
from support.synthetic_rooms import drive_in, office, straight

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("params", [{}, {"hint": [], "start": [5.5, 2.0, 2.0]}])
def test_sonars_alone_bring_the_robot_to_its_goal(tmp_path, params):
    trip = simulate("sonar", params, tmp_path)
    assert not trip.run.sent("hardware.scan")
    assert (trip.miss < 0.25, trip.collisions) == (True, 0)
    assert rms(trip.errors[100:]) < 0.1
    assert assert_replays(trip.run).verdict == "identical"


@pytest.mark.parametrize("localizer", [None, "PlaceLocalizer", "BeamLocalizer"])
def test_a_robot_that_is_not_told_its_start_finds_itself(tmp_path, localizer):
    params = {"start": [7.5, 6.0, -1.0], "duration": 15}
    trip = simulate("find_pose", params | ({"localizer": localizer} if localizer else {}), tmp_path)
    assert trip.errors[80:].max() < 0.15
    assert (tmp_path / "route.png").exists()
    assert assert_replays(trip.run).verdict == "identical"


@pytest.mark.parametrize(
    ("localizer", "planner"),
    [("MarkovLocalizer", "DStarLitePlanner"), ("PlaceLocalizer", "TopologicalPlanner")],
)
def test_they_swap_into_navigate_and_get_round_an_obstacle(tmp_path, localizer, planner):
    params = {"localizer": localizer, "planner": planner, "obstacles": [[6.0, 4.2, 0.2]]}
    trip = simulate("navigate", params, tmp_path)
    assert (trip.miss < 0.25, trip.collisions) == (True, 0)
    assert trip.errors.max() < 0.15
    assert assert_replays(trip.run).verdict == "identical"


def test_a_log_becomes_a_place_map_on_which_a_later_drive_is_localized(tmp_path):
    path = path_through([(1, 3.7), (8, 3.7), (8, 1.5), (8, 3.7), (1, 3.7)], radians=0.2)
    lines = [
        flaser(scan.stamp, np.interp(np.arange(90, 271) / 2, range(180), scan.ranges), pose)
        for scan, pose in zip(drive_in(office(), path).scans, path, strict=True)
    ]
    (tmp_path / "drive.log").write_text("\n".join(lines).replace("inf", "80") + "\n")
    params = {"log": str(tmp_path / "drive.log"), "start": list(path[0])}
    run = run_graph("places", params, out=tmp_path / "run")
    assert run.sent("mapper.revisit")
    assert 8 <= len(read_places(tmp_path / "run/places.txt").poses) <= 12
    assert assert_replays(run).verdict == "identical"

    node = Harness(PlaceLocalizer, places=tmp_path / "run/places.txt")
    later = drive_in(office(), straight(Pose2(7.5, 3.5, 3.1), 40))
    for scan, odometry in zip(later.scans, later.odometry(), strict=True):
        node.advance(0.2)
        node.feed("odometry", Odometry(stamp=scan.stamp, pose=odometry))
        node.feed("scan", scan)
    assert node.sent("pose")[-1].pose[:2] == pytest.approx(later.truth[-1, :2], abs=0.15)
    belief = node.sent("particles")[-1]
    assert belief.poses[belief.weights.argmax(), :2] == pytest.approx(later.truth[-1, :2], abs=1.2)
