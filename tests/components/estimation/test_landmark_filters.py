import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import chi2

from bench.estimation_trials import landmark_trial
from flow.testing import Harness
from flow_components.estimation.estimate_error import landmark_errors
from flow_components.estimation.landmark_localizer import LandmarkLocalizer
from flow_components.estimation.landmark_slam import LandmarkSlam
from flow_components.estimation.messages import LandmarkMap, SensorNoise
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, RangeBearings

POSTS = np.array([[3.0, 0.0], [2.0, 2.5], [-1.0, 2.0], [0.5, -3.0]])
MAP = LandmarkMap(stamp=0.0, ids=(0, 1, 2, 3), positions=POSTS)
MOUNT = Pose2(0.2, 0.1, 0.5)


def view(pose, stamp=0.0, ids=MAP.ids, posts=POSTS):
    x, y = pose.compose(MOUNT).inverse().apply(posts).T
    ranges, bearings = tuple(np.hypot(x, y).tolist()), tuple(np.arctan2(y, x).tolist())
    return RangeBearings(stamp=stamp, ranges=ranges, bearings=bearings, ids=ids, mount=MOUNT)


def localizer(**parameters):
    harness = Harness(LandmarkLocalizer, **parameters)
    harness.feed("map", MAP)
    return harness


def after(harness, *views):
    for seen in views:
        harness.feed("landmarks", seen)
    return harness.sent("pose")[-1].pose


def test_the_pose_is_found_with_no_start_despite_a_wrong_id():
    true = Pose2(1.0, -0.5, 2.8)
    posts = np.vstack([POSTS[:3], [4, 4]])
    assert after(localizer(), view(true, posts=posts)) == pytest.approx(true, abs=1e-6)


def test_the_pose_is_found_from_landmarks_seen_one_at_a_time():
    harness, start, step = localizer(), Pose2(0.5, 0.5, -1.0), Pose2(0.2, 0.0, 0.6)
    harness.feed("odometry", Odometry(stamp=0.0, pose=Pose2()))
    harness.feed("landmarks", view(start, 0.0, (0,), POSTS[:1]))
    assert not harness.sent("pose")
    harness.feed("odometry", Odometry(stamp=1.0, pose=step))
    found = after(harness, view(start.compose(step), 1.0, (2,), POSTS[2:3]))
    assert found == pytest.approx(start.compose(step), abs=1e-6)


@pytest.mark.parametrize("recover", [True, False])
def test_a_robot_that_is_carried_off_recovers_if_it_may(recover):
    moved = Pose2(1.5, -1.0, 2.0)
    pose = after(localizer(recover=recover), *[view(Pose2())] * 5, *[view(moved)] * 8)
    assert pose == pytest.approx(moved if recover else Pose2(), abs=0.02)


def test_the_gate_keeps_out_a_landmark_that_was_moved():
    seen = view(Pose2(), posts=np.vstack([POSTS[:3], [1.5, -3]]))
    assert after(localizer(initial_pose=Pose2()), *[seen] * 20) == pytest.approx(Pose2(), abs=1e-6)


def test_sightings_without_ids_are_paired_jointly():
    """Taken alone, each but the last of these sightings is nearest to its neighbour's post."""
    posts, true = np.array([[3, 0], [3, 0.6], [3, 1.0], [3, 1.7]]), Pose2(0, -0.45, 0)
    harness = Harness(LandmarkLocalizer, initial_pose=Pose2(), bearing_noise=0.005)
    harness.feed("map", replace(MAP, positions=posts))
    pose = after(harness, *[view(true, ids=(-1,) * 4, posts=posts)] * 30)
    assert pose == pytest.approx(true, abs=0.05)


def test_a_late_sighting_counts_from_where_the_base_was_then():
    harness = localizer(initial_pose=Pose2(0.1, 0.1, 0.05))
    for step in range(11):
        harness.feed("odometry", Odometry(stamp=step / 10, pose=Pose2(step / 10)))
    assert after(harness, view(Pose2(0.35), 0.35)) == pytest.approx((0.35, 0, 0), abs=0.02)
    harness.feed("odometry", Odometry(stamp=1.1, pose=Pose2(1.1)))
    assert harness.sent("live_pose")[-1].pose == pytest.approx((1.1, 0, 0), abs=0.02)


def test_a_parameter_outranks_the_noise_message():
    harness = localizer(initial_pose=Pose2(), position_noise=0.3)
    harness.feed("noise", SensorNoise(stamp=0.0, position_noise=0.01, heading_noise=0.02))
    for stamp in (0.0, 4.0):
        harness.feed("odometry", Odometry(stamp=stamp, pose=Pose2(stamp)))
    before, later = (pose.covariance.diagonal() for pose in harness.sent("live_pose"))
    assert (later - before)[[0, 2]] == pytest.approx([4 * 0.3**2, 4 * 0.02**2])


@pytest.mark.parametrize("component", [LandmarkLocalizer, LandmarkSlam])
@pytest.mark.parametrize(
    "fault",
    [
        {"ranges": (math.nan, math.inf, 0.0, -1.0)},
        {"bearings": (math.nan,) * 4},
        {"ranges": (), "bearings": (), "ids": ()},
        {"ids": (0,)},
        {"mount": Pose2(math.nan)},
    ],
)
def test_broken_sightings_do_no_harm(component, fault):
    harness = localizer() if component is LandmarkLocalizer else Harness(component)
    good = view(Pose2())
    assert after(harness, good, replace(good, **fault), good) == pytest.approx(Pose2(), abs=1e-6)


def mapped(*views, **parameters):
    with Harness(LandmarkSlam, **parameters) as slam:
        pose = after(slam, *views)
    return pose, slam.sent("landmark_map")[-1]


def test_slam_forgets_a_landmark_whose_first_sighting_was_wild():
    wild = view(Pose2(), posts=np.vstack([POSTS[:3], [4, 4]]))
    _, found = mapped(wild, *[view(Pose2())] * 4)
    assert found.positions[np.argsort(found.ids)] == pytest.approx(POSTS)


def test_slam_keeps_its_map_when_the_wheels_slip():
    slipped = Pose2(0.6, 0.3, 0.4)
    pose, found = mapped(*[view(Pose2())] * 20, *[view(slipped)] * 30)
    assert found.positions[np.argsort(found.ids)] == pytest.approx(POSTS, abs=0.03)
    assert pose == pytest.approx(slipped, abs=0.1)


def test_slam_leaves_clutter_out_and_stops_at_its_limit():
    clutter = view(Pose2(), ids=(-1,), posts=np.array([[5.0, 5.0]]))
    views = [clutter, *[view(Pose2())] * 4]
    assert len(mapped(*views, use_ids=False)[1].ids) == 4
    assert len(mapped(*views[1:], max_landmarks=2)[1].ids) == 2


@pytest.mark.parametrize("use_ids", [True, False])
def test_landmark_error_forgives_a_rigid_motion_but_not_a_scale(use_ids):
    square = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
    grown = replace(MAP, positions=Pose2(0.2, 0.1, 0.2).apply(1.1 * square))
    errors, fit = landmark_errors(grown, replace(MAP, positions=square), use_ids, Pose2())
    assert errors["landmark_rms"] == pytest.approx(0.1)
    assert fit.inverse() == pytest.approx((0.2, 0.1, 0.2))


@pytest.mark.slow
@pytest.mark.parametrize("maps", [False, True])
def test_covariance_matches_the_errors_of_monte_carlo_runs(maps):
    finals = [landmark_trial(seed, maps, use_ids=True)[0][-1] for seed in range(10)]
    assert 0.005 < chi2.cdf(sum(finals), 3 * len(finals)) < 0.995
