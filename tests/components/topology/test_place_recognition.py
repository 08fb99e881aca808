import math

import numpy as np
import pytest
from msgspec.structs import replace

from bench.localization_trials import public_drive
from bench.places_trials import Tour, recognise, tracked
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate, Scan
from flow_components.topology import read_places
from flow_components.topology.outlines import differences, outline_of, pose_at_turn
from flow_components.topology.place_mapper import PlaceMapper
from flow_components.topology.place_mapping import PlaceMapping
from flow_components.topology.recognition import Recognizer, View
from flow_components.topology.signatures import Panorama, signature_of
from support.floor_plans import odometry_along, path_through
from support.synthetic_rooms import building, drive_in, office, straight

RING = building(10, 8, [(3, 3, 6.5, 5), (0, 6.8, 1, 8), (4, 0, 4.6, 0.6), (9.2, 3, 10, 4.2)])
LAP = [(1.5, 1.5), (8, 1.5), (8, 6.2), (1.5, 6.2)]


def signature_at(pose):
    return signature_of(drive_in(office(), [pose]).scans[0])


def front_half(scan):
    return replace(scan, ranges=scan.ranges[45:136], angle_min=-math.pi / 2)


@pytest.fixture(scope="module")
def laps():
    """Once round a block, a side further, and back. The odometry turns 0.001 rad a step too far."""
    path = path_through([*LAP, *LAP[:2], LAP[0], LAP[3]], metres=0.16, radians=0.3)
    poses = odometry_along(path, lambda _, step: step._replace(heading=step.heading + 0.001))
    scans = [front_half(scan) for scan in drive_in(RING, path).scans]
    return Tour(scans, [path[0].compose(poses[0].between(pose)) for pose in poses], path)


@pytest.mark.parametrize("degrees", [0, 4, 92, 180, 308])
def test_turning_on_the_spot_leaves_the_outline_alike_and_shows_the_turn(degrees):
    signature = signature_at(Pose2(3.0, 2.0, 0.0))
    known, turned = outline_of(signature), outline_of(np.roll(signature, -degrees))
    (row,) = differences(turned, known.spectrum[None])
    assert row.min() == pytest.approx(0, abs=1e-9)
    pose = pose_at_turn(turned, known, row.argmin())
    assert pose.between(Pose2(heading=math.radians(degrees))) == pytest.approx([0, 0, 0], abs=1e-6)


def test_a_view_from_nearby_names_its_place_and_the_pose_there():
    places = [Pose2(3, 2, 0), Pose2(7, 2, 1), Pose2(3.8, 7, 2), Pose2(11, 6.5, -1)]
    recognizer, offset = Recognizer(), Pose2(0.4, -0.3, 2.2)
    recognizer.add(*(View(signature_at(pose)) for pose in places))
    for number, pose in enumerate(places):
        view = View(signature_at(pose.compose(offset)))
        best = recognizer.matches(view, recognizer.differences(view), 8)[0]
        assert (best.place, best.pose) == (number, pytest.approx(offset, abs=0.05))


def test_a_lidar_that_looks_ahead_remembers_what_is_behind():
    path, panorama = straight(Pose2(1.0, 2.0, 0.0), 30), Panorama()
    for scan, pose in zip(drive_in(building(8, 4), path).scans, path, strict=True):
        panorama.add(front_half(scan), pose)
    signature = panorama.signature(front_half(scan), pose)
    assert np.nanmedian(signature[132:139]) == pytest.approx(1.9 * math.sqrt(2), abs=0.1)
    assert np.isnan(signature[170:190]).all()  # it never looked that way


def test_laps_are_recognised_either_way_round_and_close_the_loop(laps):
    mapping = PlaceMapping()
    tally = recognise(laps, mapping)
    assert tally.precision == 1
    assert tally.recall > 0.6
    drifted, relaxed = mapping.place_map(0.0), mapping.place_map(0.0, relax=True)
    assert len(relaxed.links) >= len(relaxed.poses)
    assert 16 <= len(relaxed.poses) <= 26  # for 22 m

    def worst(places):
        path = np.array(laps.truth)[:, :2]
        return max(np.hypot(*(path - pose[:2]).T).min() for pose in places.poses)

    assert worst(relaxed) < worst(drifted) * 0.7


def test_a_corridor_of_identical_bays_closes_no_loop():
    grid = building(32, 3, [(x, 0, x + 0.5, 0.7) for x in range(0, 32, 4)])
    path = straight(Pose2(1.0, 1.7, 0.0), 90, 0.32)
    tour = Tour(drive_in(grid, path).scans, path, path)
    assert recognise(tour, PlaceMapping()).claims == 0


def test_the_component_skips_broken_input_and_leaves_its_files(laps):
    node = Harness(PlaceMapper)
    for index, (scan, pose, _) in enumerate(zip(*laps, strict=True)):
        if index % 40 == 7:
            scan = replace(scan, ranges=np.full(91, np.nan, np.float32))
        if index % 40 == 27:
            scan = Scan(stamp=scan.stamp, ranges=scan.ranges[:0], angle_min=math.nan, angle_step=0)
        node.feed("scan", scan)
        node.feed("pose", PoseEstimate(stamp=scan.stamp, pose=Pose2(math.nan)))
        node.feed("pose", PoseEstimate(stamp=scan.stamp, pose=pose))
    node.stop()
    saved = read_places(node.out / "places.txt")
    assert saved.poses == pytest.approx(node.sent("places")[-1].poses, abs=1e-4)
    assert len({revisit.place for revisit in node.sent("revisit")}) > 5
    assert (node.out / "places.png").stat().st_size > 1000


@pytest.mark.slow
def test_revisited_places_are_recognised_on_intel(data):
    tally = recognise(tracked(public_drive(data, "intel").part(0, 5000)), PlaceMapping())
    assert tally.revisits > 200
    assert tally.precision > 0.98
    assert tally.recall > 0.7
