import math

import numpy as np
import pytest

import flow
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.mapping.slam.graph_mapper import GraphMapper
from flow_components.mapping.slam.messages import Correction, Keyframe
from flow_components.mapping.slam.pose_corrector import PoseCorrector
from flow_components.mapping.slam.scan_tracker import ScanTracker
from flow_components.messages import Odometry, PoseEstimate
from support.floor_plans import (
    CORRIDOR,
    ROOM,
    drifted_ring,
    farthest_from_a_wall,
    ring,
    scan_at,
)


def blank_scan(stamp):
    return scan_at(ROOM, Pose2(), np.random.default_rng(0), stamp=stamp, reach=0.1)


def keyframe(scan, pose):
    covariance, path = np.diag([0.02, 0.02, 0.005]) ** 2, np.array([[scan.stamp, *pose]])
    return Keyframe(stamp=scan.stamp, scan=scan, pose=pose, covariance=covariance, path=path)


def cell_at(grid, x, y):
    column, row = (grid.origin.inverse().apply([x, y]) // grid.resolution).astype(int)
    return grid.cells[row, column]


def test_a_scan_waits_for_its_odometry_and_live_poses_run_ahead():
    with Harness(ScanTracker, initial_pose=Pose2(5, 5, math.pi / 2)) as tracker:
        tracker.feed("odometry", Odometry(stamp=0.0, pose=Pose2(100.0)))
        tracker.feed("scan", blank_scan(0.0))
        tracker.feed("scan", blank_scan(0.1))
        assert len(tracker.sent("pose")) == 1
        tracker.feed("odometry", Odometry(stamp=0.2, pose=Pose2(100.2)))
        assert tracker.sent("pose")[1].pose == pytest.approx((5, 5.1, math.pi / 2))
        assert tracker.sent("live_pose")[-1].pose == pytest.approx((5, 5.2, math.pi / 2))


def test_late_odometry_is_extrapolated_and_nan_ignored():
    with Harness(ScanTracker) as tracker:
        tracker.feed("odometry", Odometry(stamp=0.0, pose=Pose2(), speed=1.0))
        tracker.feed("scan", blank_scan(0.0))
        tracker.feed("scan", blank_scan(0.2))
        tracker.feed("odometry", Odometry(stamp=0.2, pose=Pose2(math.nan)))
        tracker.advance(0.11)
        assert [estimate.pose.x for estimate in tracker.sent("pose")] == pytest.approx([0, 0.2])


def test_a_start_that_is_not_a_pose_is_refused():
    with pytest.raises(flow.InputError, match="initial_pose"):
        Harness(ScanTracker, initial_pose=Pose2(math.nan))


def test_a_correction_moves_the_pose_and_turns_its_covariance():
    with Harness(PoseCorrector) as corrector:
        corrector.feed("correction", Correction(stamp=0.0, frame=Pose2(1.0, 0.0, math.pi / 2)))
        tracked = PoseEstimate(stamp=1.0, pose=Pose2(2.0), covariance=np.diag([4.0, 1.0, 0.5]))
        corrector.feed("tracked", tracked)
        (estimate,) = corrector.sent("pose")
    assert estimate.pose == pytest.approx((1, 2, math.pi / 2))
    assert estimate.covariance == pytest.approx(np.diag([1, 4, 0.5]))


@pytest.mark.parametrize(("cleared", "value"), [(0.0, -1), (4.0, 19)])
def test_the_first_scan_gives_a_map_on_which_no_return_may_clear_the_floor(cleared, value):
    scan = scan_at(CORRIDOR, Pose2(), np.random.default_rng(0), reach=5)
    with Harness(GraphMapper, no_return_range=cleared) as mapper:
        mapper.feed("keyframe", keyframe(scan, Pose2()))
        (grid,) = mapper.sent("map")
    assert cell_at(grid, 2.0, 0.02) == value
    assert 0 <= cell_at(grid, 0.0, 0.5) < 19.6


def test_the_map_is_drawn_again_as_soon_as_a_loop_closes():
    path, tracked = drifted_ring()
    rng, walls = np.random.default_rng(0), ring()
    with Harness(GraphMapper) as mapper:
        for truth, pose in zip(path, tracked, strict=True):
            mapper.advance(1.0)
            before = len(mapper.sent("map"))
            mapper.feed("keyframe", keyframe(scan_at(walls, truth, rng, reach=5), pose))
            if mapper.sent("correction"):
                break
        (correction,), (stale, redrawn) = (
            mapper.sent("correction"),
            mapper.sent("map")[before - 1 :],
        )
    assert math.dist(pose[:2], truth[:2]) > 0.5
    assert correction.frame.compose(pose) == pytest.approx(truth, abs=0.05)
    assert farthest_from_a_wall(stale, walls) > 0.5
    assert farthest_from_a_wall(redrawn, walls) < 0.25
