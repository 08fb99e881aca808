from math import atan2, hypot

import cv2
import numpy as np
import pytest

import flow
from flow.testing import Harness
from flow_components.geometry import Pose2, Rotation
from flow_components.messages import Image
from flow_components.vision import draw_marker, encode_jpeg, find_markers
from flow_components.vision.markers import MarkerDetector
from flow_components.vision.pinhole import CameraMount
from support.pictures import LENS, clouds, pixels_at, poster


def photograph(turn, place, family=cv2.aruco.DICT_5X5_1000, **fields):
    """Marker 17, with a black square of 0.2 m, through a distorting lens."""
    square = cv2.aruco.generateImageMarker(cv2.aruco.getPredefinedDictionary(family), 17, 168)
    grey, _ = poster(LENS, np.pad(square, 42, constant_values=255), 0.3, turn, place)
    jpeg = encode_jpeg(cv2.GaussianBlur(grey, (0, 0), 0.6))
    return Image(stamp=3.0, jpeg=jpeg, calibration=LENS, **fields)


@pytest.mark.parametrize(
    ("turn", "place"),
    [
        ((0, 0, 0), (0, 0, 1.0)),
        ((0, 0.8, 0), (0.35, -0.2, 1.2)),
        ((0.4, 0, 2.0), (-0.1, 0.05, 0.6)),
        ((0, -0.4, 0), (-0.7, 0.3, 2.0)),
    ],
)
def test_a_marker_s_corners_and_pose_match_the_known_geometry(turn, place):
    markers = find_markers(photograph(turn, place), 0.2)
    square = [(-0.1, -0.1, 0), (0.1, -0.1, 0), (0.1, 0.1, 0), (-0.1, 0.1, 0)]
    assert markers.ids == (17,)
    corners = pixels_at(LENS, Rotation.exp(turn).apply(square) + place)
    assert markers.corners[0] == pytest.approx(corners, abs=0.3)
    assert markers.poses[0].position == pytest.approx(place, abs=0.01 * place[2])
    face = markers.poses[0].rotation.apply([0, 0, 1])
    assert face == pytest.approx(Rotation.exp(turn).apply([0, 0, -1]), abs=0.1)


def test_a_landmark_is_seen_from_above_wherever_the_camera_points():
    mount = CameraMount(0.2, 0.1, 0.5, tilt=np.pi / 6, pan=np.pi / 2).optical()
    node = Harness(MarkerDetector, dictionary="apriltag_36h11")
    family = cv2.aruco.DICT_APRILTAG_36h11
    node.feed("image", photograph((0, 0, 0), (0.3, 0, 1), family, mount=mount))
    node.feed("image", photograph((0, 0, 0), (0.3, 0.2, 1), family))
    turned, level = node.sent("landmarks")
    assert (turned.stamp, turned.ids, turned.mount) == (3, (17,), Pose2(0.2, 0.1))
    expected = hypot(0.3, 0.866), atan2(0.866, 0.3)
    assert (*turned.ranges, *turned.bearings) == pytest.approx(expected, abs=0.01)
    expected = hypot(0.3, 1), atan2(-0.3, 1)
    assert (*level.ranges, *level.bearings) == pytest.approx(expected, abs=0.01)


def test_clutter_and_far_markers_are_no_landmarks():
    node = Harness(MarkerDetector, max_range=0.9)
    node.feed("image", Image(stamp=0.0, pixels=clouds(0)[:240, :320].copy(), calibration=LENS))
    node.feed("image", photograph((0, 0, 0), (0, 0, 1)))
    assert [seen.ids for seen in node.sent("landmarks")] == [(), ()]
    assert [seen.ids for seen in node.sent("markers")] == [(), (17,)]


def test_a_missing_calibration_and_an_unknown_id_are_refused():
    with pytest.raises(flow.InputError, match="no calibration"):
        find_markers(Image(stamp=0.0, pixels=draw_marker(1)), 0.2)
    with pytest.raises(flow.InputError, match="0 to 49, and no 50"):
        draw_marker(50, "4x4_50")
