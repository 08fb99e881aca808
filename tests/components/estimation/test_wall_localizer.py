import numpy as np
import pytest

from flow.testing import Harness
from flow_components.estimation.wall_localizer import WallLocalizer
from flow_components.estimation.wall_map import find_walls
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Odometry, Scan

ORIGIN = Pose2(2.0, -1.0, 0.6)
HALF = np.array([3.0, 2.0])
ROOM = Pose2(4.0, 4.0, 0.35)  # in the grid, so that its walls are staircases of cells


def room():
    centres = (np.stack(np.mgrid[:160, :160][::-1], axis=-1) + 0.5) * 0.05
    outside = (np.abs(ROOM.inverse().apply(centres)) - HALF).max(axis=-1)
    cells = np.select([outside < 0, outside < 0.15], [0, 100], -1).astype(np.int8)
    return OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05, origin=ORIGIN)


def on_map(pose):
    return ORIGIN.compose(ROOM).compose(pose)


def scan(pose, stamp=0.0, half=HALF):
    """From a pose in the room's own frame."""
    mount = Pose2(0.1, 0.05, 0.2)
    eye = pose.compose(mount)
    angles = eye.heading + np.radians(np.arange(0, 360, 2))
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    ranges = ((np.sign(rays) * half - eye[:2]) / rays).min(axis=1).astype(np.float32)
    return Scan(stamp=stamp, ranges=ranges, angle_min=0.0, angle_step=np.radians(2), mount=mount)


def settled(start):
    localizer = Harness(WallLocalizer, initial_pose=on_map(start), min_travel=0)
    localizer.feed("map", room())
    localizer.feed("odometry", Odometry(stamp=0.0, pose=Pose2()))
    for _ in range(4):
        localizer.feed("scan", scan(Pose2(1, 0.5, 0.3)))
    return localizer


def test_a_slanted_room_has_four_walls_that_face_inwards():
    walls = find_walls(room())
    assert sorted(walls.half_lengths) == pytest.approx([2, 2, 3, 3], abs=0.1)
    inwards = np.array(on_map(Pose2())[:2]) - walls.centres
    assert sorted((inwards * walls.normals).sum(axis=1)) == pytest.approx([2, 2, 3, 3], abs=0.01)


def test_a_rough_start_is_pulled_onto_the_walls():
    pose = settled(Pose2(1.3, 0.2, 0.5)).sent("pose")[-1].pose
    assert pose == pytest.approx(on_map(Pose2(1, 0.5, 0.3)), abs=0.015)


def test_a_cupboard_that_hides_a_wall_is_gated_out():
    localizer = settled(Pose2(1, 0.5, 0.3))
    seen, nearer = scan(Pose2(1, 0.5, 0.3)), scan(Pose2(1, 0.5, 0.3), half=HALF - (0.5, 0))
    seen.ranges[:10] = nearer.ranges[:10]
    seen.ranges[150:] = nearer.ranges[150:]
    for _ in range(5):
        localizer.feed("scan", seen)
    assert localizer.sent("pose")[-1].pose == pytest.approx(on_map(Pose2(1, 0.5, 0.3)), abs=0.015)


def test_a_shove_that_odometry_missed_is_made_good():
    localizer, shoved = settled(Pose2(1, 0.5, 0.3)), Pose2(0.6, 0.7, 0.6)
    for _ in range(6):
        localizer.feed("scan", scan(shoved))
    assert localizer.sent("pose")[-1].pose == pytest.approx(on_map(shoved), abs=0.03)


def test_with_no_wall_or_no_return_the_pose_follows_odometry():
    localizer = Harness(WallLocalizer, initial_pose=Pose2())
    localizer.feed("map", OccupancyGrid(stamp=0.0, cells=np.zeros((9, 9), np.int8), resolution=1.0))
    blind = Scan(stamp=0.0, ranges=np.full(9, np.inf, np.float32), angle_min=0.0, angle_step=0.1)
    for seen in (blind, scan(Pose2(), 1.0)):
        localizer.feed("odometry", Odometry(stamp=seen.stamp, pose=Pose2(seen.stamp)))
        localizer.feed("scan", seen)
    assert [estimate.pose.x for estimate in localizer.sent("pose")] == pytest.approx([0, 1])


def test_scans_from_one_spot_each_get_a_pose_but_add_no_certainty():
    localizer = Harness(WallLocalizer, initial_pose=on_map(Pose2()))
    localizer.feed("map", room())
    for stamp in (0.0, 0.1, 0.2, 1.1):
        localizer.feed("scan", scan(Pose2(), stamp))
    first, _, third, last = (pose.covariance.trace() for pose in localizer.sent("pose"))
    assert last < third == first
