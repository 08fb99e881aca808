import numpy as np
import pytest
from msgspec.structs import replace

import flow
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.localization.particle_localizer import ParticleLocalizer
from flow_components.messages import Odometry, PoseEstimate, Scan
from support.synthetic_rooms import drive_in, office, straight

START = Pose2(1.0, 3.7, 0.0)
DRIVE = drive_in(office(), straight(START, 20))


def blind(stamp):
    """A scan that says nothing, so that the pose shows which odometry it was given."""
    return Scan(stamp=stamp, ranges=np.array([], np.float32), angle_min=0.0, angle_step=0.1)


def play(node, first=0, last=20):
    for scan, pose in list(zip(DRIVE.scans, DRIVE.odometry(), strict=True))[first:last]:
        node.advance(max(scan.stamp - node.now, 0))
        node.feed("odometry", Odometry(stamp=scan.stamp, pose=Pose2(50, 9, 2).compose(pose)))
        node.feed("scan", scan)


def last_pose(node, port="pose"):
    return np.array(node.sent(port)[-1].pose)


@pytest.fixture
def node():
    with Harness(ParticleLocalizer, initial_pose=START) as node:
        node.feed("map", office())
        yield node


def test_every_scan_gets_a_pose_with_its_stamp_and_a_covariance(node):
    play(node)
    assert [pose.stamp for pose in node.sent("pose")] == [scan.stamp for scan in DRIVE.scans]
    assert last_pose(node) == pytest.approx(DRIVE.truth[-1], abs=0.05)
    assert all(np.linalg.eigvalsh(pose.covariance).min() > 0 for pose in node.sent("pose"))
    particles = node.sent("particles")
    assert len(particles) == 7
    assert particles[-1].weights @ particles[-1].poses == pytest.approx([2.8, 3.7, 0], abs=0.05)


def test_a_scan_newer_than_the_odometry_waits_for_it(node):
    play(node, last=1)
    node.feed("scan", blind(0.04))
    node.advance(0.05)
    assert len(node.sent("pose")) == 1
    node.feed("odometry", Odometry(stamp=0.05, pose=Pose2(50, 9, 2).compose(Pose2(0.5))))
    assert node.sent("pose")[-1].stamp == 0.04
    assert last_pose(node) == pytest.approx([1.4, 3.7, 0], abs=0.05)


def test_odometry_that_stays_away_is_extrapolated(node):
    play(node, last=5)
    node.feed("scan", blind(1.2))
    node.advance(0.11)
    assert last_pose(node) == pytest.approx([1.0 + 0.5 * 1.2, 3.7, 0], abs=0.05)


def test_a_scan_that_still_waits_at_the_end_gets_its_pose(node):
    play(node, last=2)
    node.feed("scan", DRIVE.scans[2])
    node.stop()
    assert len(node.sent("pose")) == 3


def test_scans_before_the_map_get_their_poses_when_it_comes():
    node = Harness(ParticleLocalizer, initial_pose=START)
    play(node)
    node.feed("map", office())
    poses = np.array([estimate.pose for estimate in node.sent("pose")])
    assert poses == pytest.approx(DRIVE.truth, abs=0.06)


def test_scans_before_the_first_odometry_get_poses(node):
    node.feed("scan", replace(DRIVE.scans[0], stamp=-0.2))
    node.advance(0.15)
    play(node)
    poses = np.array([estimate.pose for estimate in node.sent("pose")])
    assert poses == pytest.approx(np.vstack([START, DRIVE.truth]), abs=0.06)


def test_odometry_that_is_not_a_number_is_ignored(node):
    play(node, last=10)
    node.feed("odometry", Odometry(stamp=1.9, pose=Pose2(np.nan, 0, 0)))
    play(node, first=10)
    assert np.isfinite([estimate.pose for estimate in node.sent("live_pose")]).all()
    assert last_pose(node) == pytest.approx(DRIVE.truth[-1], abs=0.05)


def test_a_scan_whose_stamp_is_not_a_number_is_ignored(node):
    play(node, last=10)
    node.feed("scan", replace(DRIVE.scans[9], stamp=np.nan))
    play(node, first=10)
    poses = np.array([estimate.pose for estimate in node.sent("pose")])
    assert poses == pytest.approx(DRIVE.truth, abs=0.06)


def test_the_live_pose_follows_odometry_between_scans(node):
    play(node, last=1)
    node.feed("odometry", Odometry(stamp=0.1, pose=Pose2(50, 9, 2).compose(Pose2(0.3, 0, 0.2))))
    assert node.sent("live_pose")[-1].stamp == 0.1
    assert last_pose(node, "live_pose") == pytest.approx([1.3, 3.7, 0.2], abs=0.05)


def test_the_pose_can_be_set_by_hand_but_not_off_the_map():
    node = Harness(ParticleLocalizer, initial_pose=Pose2(12, 7, 1), recover=False)
    node.feed("map", office())
    play(node, last=10)
    assert last_pose(node)[0] > 10
    node.feed("set_pose", PoseEstimate(stamp=node.now, pose=Pose2(2.1, 3.5, 0.1)))
    node.feed("set_pose", PoseEstimate(stamp=node.now, pose=Pose2(99, 0, 0)))
    play(node, first=10)
    assert last_pose(node) == pytest.approx(DRIVE.truth[-1], abs=0.05)


def test_a_new_map_keeps_the_pose(node):
    play(node, last=10)
    node.feed("map", office())
    play(node, first=10)
    poses = np.array([estimate.pose for estimate in node.sent("pose")])
    assert poses == pytest.approx(DRIVE.truth, abs=0.06)


def test_a_start_pose_off_the_map_is_refused_with_the_maps_extent():
    node = Harness(ParticleLocalizer, initial_pose=Pose2(100, 2, 0))
    with pytest.raises(flow.InputError, match=r"\[100, 2, 0\] is off the map.* 0.00 to 14.00"):
        node.feed("map", office())
