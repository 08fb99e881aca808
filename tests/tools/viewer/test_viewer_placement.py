"""Where the viewer draws what was made in the base's or the odometry's frame."""

import math

import pytest

from flow_components.geometry import Pose2
from flow_components.messages import Odometry, PoseEstimate, Reading
from flow_tools.viewer.placement import place
from flow_tools.viewer.roles import Layer
from support.viewing import track_of


def test_a_scan_is_placed_at_the_pose_of_its_own_stamp():
    scans = track_of(*(Reading(stamp=stamp, value=0) for stamp in (1.0, 2.0, 3.0)))
    poses = track_of(*(PoseEstimate(stamp=t, pose=Pose2(t, 0, 0)) for t in (1.0, 2.0, 2.9)))
    layer = Layer("scan", "Scan", "base", ["pose"], "")
    assert place(layer, scans, 1.5, {"pose": poses}.get) == (0, (1, 0, 0))
    assert place(layer, scans, None, {"pose": poses}.get) == (1, (2, 0, 0))
    assert place(layer, scans, None, {}.get) is None


def test_the_odometrys_frame_is_placed_so_that_both_poses_of_the_robot_agree():
    tracks = {
        "pose": track_of(PoseEstimate(stamp=1, pose=Pose2(5, 5, math.pi / 2))),
        "odometry": track_of(Odometry(stamp=1, pose=Pose2(2, 0, 0))),
    }
    layer = Layer("obstacles", "Obstacles", "odometry", ["pose"], "odometry")
    placed = place(layer, track_of(Reading(stamp=1, value=0)), None, tracks.get)
    assert placed.frame == pytest.approx((5, 3, math.pi / 2))
