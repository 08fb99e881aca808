from functools import cache

import numpy as np
import pytest

from bench.camera_trials import motion_errors
from flow.testing import Harness
from flow_components.formats.pictures import read_picture
from flow_components.geometry import Pose3, Rotation
from flow_components.messages import DepthImage, Image
from flow_components.vision import PlaceMemory, find_features, match_features
from flow_components.vision.bag_of_words import ViewRecognizer
from flow_components.vision.features import FeatureMatcher
from support.pictures import LENS, clouds, poster

MOVED = Pose3(0.25, -0.05, 0.1, Rotation.exp([0.02, -0.1, 0.15]))
BLANK = Image(stamp=0.0, pixels=np.zeros((240, 320), np.uint8), calibration=LENS)


@cache
def corner(camera):
    """Two posters that meet at an angle, since a single plane leaves the motion ambiguous."""
    views = []
    for seed, slant in ((0, 0.6), (1, -0.6)):
        wall = camera.between(Pose3(0, 0, 2.2, Rotation.exp([0, slant, 0])))
        views.append(poster(LENS, clouds(seed), 3.5, wall.rotation.log(), wall.position))
    nearer = views[0][1] < views[1][1]
    grey, metres = (np.where(nearer, a, b) for a, b in zip(*views, strict=True))
    return (
        Image(stamp=camera.x, pixels=grey, calibration=LENS),
        DepthImage(stamp=camera.x, metres=metres, calibration=LENS),
    )


@pytest.mark.parametrize("method", ["sift", "orb"])
@pytest.mark.parametrize("with_depth", [True, False])
def test_a_known_motion_is_found_in_metres_with_depth_and_else_as_a_direction(method, with_depth):
    node = Harness(
        FeatureMatcher, unwired=[] if with_depth else ["depth"], method=method, feature_count=600
    )
    for image, depth in map(corner, (Pose3(), MOVED)):
        node.feed("image", image)
        if with_depth:
            node.feed("depth", depth)
    (matches,) = node.sent("matches")
    assert (matches.earlier_stamp, matches.stamp, matches.metric) == (0, 0.25, with_depth)
    assert len(matches.later) > 100
    scale = 1 if with_depth else np.linalg.norm(MOVED.position)
    assert scale * matches.motion.position == pytest.approx(MOVED.position, abs=0.025)
    assert matches.motion.rotation.log() == pytest.approx(MOVED.rotation.log(), abs=0.02)


def test_features_of_a_huge_picture_are_found_on_a_smaller_one_and_put_back():
    small = np.zeros((800, 800), np.uint8)
    small[300:700, 100:500] = clouds(0)
    huge = small.repeat(2, axis=0).repeat(2, axis=1)
    a, b = (find_features(Image(stamp=0.0, pixels=grey), "orb", 100) for grey in (small, huge))
    assert len(a.pixels) > 50
    assert b.pixels == pytest.approx(2 * a.pixels + 0.5)


def test_ransac_throws_out_false_matches_even_with_no_calibration():
    earlier, later = (find_features(corner(camera)[0], "sift", 600) for camera in (Pose3(), MOVED))
    pixels, rng = later.pixels.copy(), np.random.default_rng(0)
    pixels[::3] = rng.uniform(0, 240, pixels[::3].shape)
    matches = match_features(earlier, later._replace(pixels=pixels, calibration=None))
    false = np.isin(matches.later[:, 0], pixels[::3, 0])
    assert matches.motion is None
    assert len(false) > 100
    assert false.mean() < 0.03


@pytest.mark.parametrize("method", ["sift", "orb"])
def test_blank_tiny_and_unrelated_pictures_match_nothing_and_a_still_camera_is_still(method):
    view = find_features(corner(Pose3())[0], method, 300)
    tiny = Image(stamp=0.0, pixels=np.zeros((1, 1), np.uint8))
    other = Image(stamp=0.0, pixels=clouds(7)[:240, :320].copy(), calibration=LENS)
    for image in (BLANK, tiny, other):
        matches = match_features(view, find_features(image, method, 300))
        assert (len(matches.later), matches.motion) == (0, None)
    assert match_features(view, view).motion == Pose3()


@pytest.mark.slow
def test_a_place_is_recognized_from_another_angle_but_not_while_it_is_recent():
    def view(stamp, seed, turn):
        grey, _ = poster(LENS, clouds(seed), 2.4, (0, turn, turn), (turn / 2, 0, 2))
        return Image(stamp=float(stamp), pixels=grey)

    node = Harness(ViewRecognizer, min_age=3, feature_count=400)
    node.feed("image", BLANK)
    for stamp, seed in enumerate([1, 2, 3, 4, 5, 6], 1):
        node.feed("image", view(stamp, seed, 0))
    for stamp, seed in enumerate([6, 4, 9, 2], 7):
        node.feed("image", view(stamp, seed, 0.25))
    assert [(r.stamp, r.earlier_stamp) for r in node.sent("recognized")] == [(8, 4), (10, 2)]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sift", "orb"])
def test_matches_on_real_frames_agree_with_the_given_poses(data, method):
    trial = data / "rgbd/slambook_5frames", (518, 519, 325.5, 253.5), method
    for with_depth, farthest in ((True, 0.08), (False, 8.0)):
        counts, turns, ways = np.array(list(motion_errors(*trial, with_depth))).T
        assert len(counts) == 4
        assert counts.min() >= 25
        assert turns.max() < 1
        assert ways.max() < farthest


@pytest.mark.slow
def test_a_bag_of_words_tells_a_real_desk_from_a_real_dining_room(data):
    def view(stamp, name):
        return find_features(Image(stamp=stamp, pixels=read_picture(data / "rgbd" / name)), "orb")

    memory = PlaceMemory(np.random.default_rng(0))
    for stamp in (1, 2, 4):
        memory.add(view(stamp, f"slambook_5frames/color/{stamp}.png"))
    desk = view(9, "tum_pair/2.png")
    assert memory.recognize(desk) is None
    memory.add(view(7, "tum_pair/1.png"))
    assert memory.recognize(desk).earlier_stamp == 7
    assert memory.recognize(view(9, "slambook_5frames/color/5.png")).earlier_stamp == 4
