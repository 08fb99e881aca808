from math import atan2, hypot

import numpy as np
import pytest

import flow
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.messages import Image, Odometry
from flow_components.vision import GroundPlane, apply_homography, fit_homography, scan_floor
from flow_components.vision.blobs import BlobDetector
from flow_components.vision.floor_scan import FloorScanner
from flow_components.vision.ground_plane import BlobLocator
from flow_components.vision.pinhole import CameraMount
from support.pictures import IDEAL, LENS, pixels_at

MOUNT = CameraMount(0.1, 0.0, 0.4, 0.4).optical()
MARKS = np.array([(0.6, 0.2), (0.6, -0.2), (1.6, -0.5), (1.6, 0.5)])
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
GREEN, BLUE, RED = (110, 150, 80), (100, 110, 190), (220, 30, 30)


def seen(places, lens=IDEAL, mount=MOUNT):
    return pixels_at(lens, mount.inverse().apply(np.c_[places, np.zeros(len(places))]))


def room(wall_at, floor=GREEN):
    """A wall across the way, which for this camera begins at one row."""
    rgb = np.full((240, 320, 3), floor, np.uint8)
    rgb[: int(np.ceil(seen([(wall_at, 0)])[0, 1]))] = BLUE
    return rgb


def picture(rgb, **fields):
    return Image(stamp=1.0, pixels=rgb, **({"calibration": IDEAL, "mount": MOUNT} | fields))


def test_four_points_give_a_known_homography_exactly():
    matrix = np.array([[2, 0.3, 5], [-0.1, 1.5, 2], [0.2, 0.1, 1]])
    mapped = np.c_[SQUARE, np.ones(4)] @ matrix.T
    found = fit_homography(SQUARE, mapped[:, :2] / mapped[:, 2:])
    assert found / found[2, 2] == pytest.approx(matrix)
    assert np.isnan(apply_homography(found, [-10, 0])).all()


def test_more_points_average_their_noise_out():
    rng = np.random.default_rng(0)
    places = rng.uniform((0.6, -0.3), (1.6, 0.3), (200, 2))
    plane = GroundPlane.from_points(seen(places) + rng.normal(0, 1, (200, 2)), places)
    assert np.abs(plane.to_floor(seen(places)) - places).max() < 0.006


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ([(0, 0), (1, 1), (2, 2), (3, 3)], SQUARE, "collinear"),
        (SQUARE, [(0, 0), (1, 0), (2, 0), (0, 1)], "collinear"),
        ([(0, 0), (200, 100.4), (400, 200), (50, 300)], SQUARE, "collinear"),
        ([(0, 0), (0, 0), (1, 1), (0, 1)], SQUARE, "collinear"),
        ([(1, 1)] * 4, SQUARE, "collinear"),
        ([*[(x, 0) for x in range(6)], (2, 3)],) * 2 + ("collinear",),
        (SQUARE[:3], SQUARE[:3], "four or more"),
        (SQUARE, [(0, 0), (1, 0), (0, 1), (1, 1)], "order"),
        (SQUARE, [(0, 0), (1, 0), (1, np.nan), (0, 1)], "finite"),
    ],
)
def test_points_that_fix_no_homography_are_refused(source, target, cause):
    with pytest.raises(flow.InputError, match=cause):
        fit_homography(source, target)


def test_a_graph_with_collinear_or_mirrored_points_is_refused_before_it_runs(graph, flow_run):
    collinear = [[0, 9, 1, 0], [5, 9, 2, 0], [9, 9, 3, 0], [4, 1, 1, 1]]
    for points, cause in (
        (collinear, "collinear"),
        (np.c_[seen(MARKS), MARKS * (1, -1)], "mirror"),
    ):
        file = graph(f"""
            nodes:
              camera: {{use: ImagePlayer, params: {{path: .}}}}
              floor:
                use: FloorScanner
                params: {{floor_points: {np.array(points).tolist()}}}
                inputs: {{image: camera.image}}
        """)
        with pytest.raises(flow.InputError, match=rf"(?s)graph.yaml:\d: .*{cause}"):
            flow_run(file)


def test_the_floor_from_a_mount_or_from_marks_matches_the_geometry():
    mount = CameraMount(0.1, -0.05, 0.4, 0.4, 0.1, -0.05).optical()
    places = np.array([(0.8, 0.1), (1.5, -0.3), (3.0, 1.0)])
    pixels = seen(places, LENS, mount)
    for plane in (
        GroundPlane.from_camera(LENS, mount),
        GroundPlane.from_points(seen(MARKS, LENS, mount), MARKS, LENS),
    ):
        assert plane.to_floor(pixels) == pytest.approx(places, abs=1e-6)
        assert plane.to_pixels(places) == pytest.approx(pixels, abs=1e-6)
        assert np.isnan(plane.to_floor([160, -30])).all()
        assert np.isnan(plane.to_pixels([-2, 0])).all()


def test_a_red_box_is_placed_where_it_stands():
    rgb = room(3.0)
    (left, bottom), (right, _) = seen([(1.2, 0.4), (1.2, 0.2)])
    rgb[30 : int(np.ceil(bottom)), round(left) : round(right) + 1] = RED
    detector, locator = Harness(BlobDetector), Harness(BlobLocator)
    detector.feed("image", picture(rgb))
    locator.feed("blobs", detector.sent("blobs")[0])
    (found,) = locator.sent("obstacles")
    expected = hypot(1.2, 0.3), atan2(0.3, 1.2)
    assert (*found.ranges, *found.bearings) == pytest.approx(expected, abs=0.01)


def wall_distances(scan):
    angles = scan.mount.heading + scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
    return scan.mount.x + scan.ranges * np.cos(angles)


@pytest.mark.parametrize("by_marks", [False, True])
def test_the_scan_of_a_straight_wall_is_a_straight_line(by_marks):
    points = np.c_[seen(MARKS), MARKS].tolist() * by_marks
    scanner = Harness(FloorScanner, floor_points=points)
    rgb = room(1.5)
    rgb[150:170] = rgb[150:170] * 0.7  # a shadow
    rgb[120, ::7] = 0  # crumbs
    scanner.feed("image", picture(rgb, calibration=None if by_marks else IDEAL))
    (scan,) = scanner.sent("scan")
    assert len(scan.ranges) > 90
    assert wall_distances(scan) == pytest.approx(1.5, abs=0.03)


def test_one_picture_is_scanned_without_a_component():
    scan = scan_floor(picture(room(1.2)), GroundPlane.from_camera(IDEAL, MOUNT))
    assert len(scan.ranges) > 90
    assert wall_distances(scan) == pytest.approx(1.2, abs=0.03)


def test_open_floor_gives_no_return_and_a_wall_at_the_lens_gives_no_range():
    scanner = Harness(FloorScanner)
    for wall_at in (8.0, 0.3):
        scanner.feed("image", picture(room(wall_at)))
    far, near = scanner.sent("scan")
    assert np.isinf(far.ranges).all()
    assert (near.ranges < near.range_min).all()


def test_a_wall_that_was_taken_for_the_floor_is_unlearnt_by_driving():
    scanner = Harness(FloorScanner)
    scanner.feed("image", picture(room(0.3)))
    for step in range(16):
        scanner.feed("odometry", Odometry(stamp=0.0, pose=Pose2(0.05 * step)))
        scanner.feed("image", picture(room(1.5)))
    scans = scanner.sent("scan")
    assert not scans[1].ranges.any()
    assert wall_distances(scans[-1]) == pytest.approx(1.5, abs=0.03)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"calibration": None}, "no calibration"),
        ({"mount": CameraMount().optical()}, "0 m above the floor"),
        ({"mount": CameraMount(z=0.3, tilt=-0.6).optical()}, "sees no floor"),
    ],
)
def test_a_camera_that_cannot_place_the_floor_says_why(fields, cause):
    with pytest.raises(flow.InputError, match=cause):
        Harness(FloorScanner).feed("image", picture(room(2), **fields))
