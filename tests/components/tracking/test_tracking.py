import math

import numpy as np
import pytest
from scipy.cluster.hierarchy import fclusterdata

from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.messages import Odometry, Scan
from flow_components.sim.built_in_worlds import hall, office
from flow_components.sim.scene import Scene
from flow_components.sim.sensors import Lidar
from flow_components.sim.settings import LidarSettings, Obstacle
from flow_components.tracking import Detection, Tracker
from flow_components.tracking.clusters import cluster
from flow_components.tracking.obstacle_tracker import ObstacleTracker

STEP = 0.1


def test_clusters_are_those_of_scipys_single_linkage():
    points = np.random.default_rng(0).uniform(0, 4, (150, 2))
    ours, theirs = cluster(points, 0.3), fclusterdata(points, 0.3, "distance")
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()


def test_two_who_cross_keep_their_tracks_through_a_moment_out_of_sight():
    rng, tracker = np.random.default_rng(0), Tracker()
    starts, velocities = np.array([[-2, 0], [0, -2]]), np.eye(2)
    for step in range(40):
        places = starts + velocities * step * STEP + rng.normal(0, 0.03, (2, 2))
        seen = [] if 18 <= step <= 22 else [Detection(*place, 0.2) for place in places]
        tracks = tracker.update(step * STEP, seen[:: -1 if step % 2 else 1])
    assert [track.id for track in tracks] == [1, 2]
    assert np.array([track[2:4] for track in tracks]) == pytest.approx(velocities, abs=0.25)


def test_a_stray_detection_makes_no_track_and_one_that_is_gone_ends():
    tracker = Tracker()
    seen = "x.xx.xxxx" + "." * 10
    counts = [
        len(tracker.update(step * STEP, [Detection(step * STEP, 0, 0.2)] * (mark == "x")))
        for step, mark in enumerate(seen)
    ]
    assert (counts[:9], counts[-1]) == ([0] * 7 + [1, 1], 0)


def watch(world, obstacles, start, twist, seconds, slip=0.0, **lidar):
    """What the tracker says moves at each scan, from a base that drives a steady arc."""
    node, scene = Harness(ObstacleTracker), Scene(world.grid, obstacles)
    sensor = Lidar(LidarSettings(**lidar), np.random.default_rng(0))
    for step in range(round(seconds / STEP) + 1):
        time = step * STEP
        pose = start.compose(Pose2.exp((twist[0] * time, 0, twist[1] * time)))
        scene.advance(time, STEP * bool(step), (*pose[:2], 0.15))
        believed = start.compose(Pose2(heading=slip * (time > 2))).compose(start.between(pose))
        node.feed("odometry", Odometry(stamp=time, pose=believed))
        node.feed("scan", sensor.read(scene, pose, time, np.zeros((0, 0), bool)))
    return [message.moving for message in node.sent("obstacles")]


@pytest.mark.parametrize(
    "lidar",
    [{}, {"field_of_view": math.pi, "beams": 181, "mount": Pose2(0.1, 0, 0.2)}, {"beams": 3000}],
    ids=["all round", "half, off centre", "fine"],
)
def test_a_walker_is_tracked_from_a_base_that_drives_and_turns(lidar):
    walker = Obstacle(5, 7, 0.25, via=((5, 1),), speed=1.0)
    moving = watch(hall(), [walker], Pose2(1.5, 4), (0.4, 0.15), 3, **lidar)
    assert {len(tracks) for tracks in moving[8:]} == {1}
    assert moving[-1][0][:2] == pytest.approx((5, 4), abs=0.08)
    assert moving[-1][0][2:4] == pytest.approx((0, -1), abs=0.15)
    assert moving[-1][0].radius == pytest.approx(0.25, abs=0.08)


def test_two_legs_are_one_walker_and_one_beside_a_wall_is_seen():
    legs = [Obstacle(3, y, 0.06, via=((8, y),), speed=0.8) for y in (4.9, 5.15)]
    by_the_wall = Obstacle(1.5, 7.6, 0.2, via=((5, 7.6),), speed=0.8)
    tracks = sorted(watch(hall(), [*legs, by_the_wall], Pose2(4, 4), (0, 0), 2)[-1])
    expected = np.array([[3.1, 7.6, 0.8, 0], [4.6, 5.03, 0.8, 0]])
    assert np.array([track[:4] for track in tracks]) == pytest.approx(expected, abs=0.2)


def test_walls_doors_and_posts_do_not_move_as_the_robot_passes():
    posts = [Obstacle(x, 4.5, 0.05) for x in (3, 5, 6)]
    assert not any(watch(office(), posts, Pose2(1, 4), (0.5, 0), 16))


def test_a_wheel_that_slips_sets_nothing_moving():
    posts = [Obstacle(x, y, 0.15) for x in (3, 5, 7) for y in (2, 6)]
    assert not any(watch(hall(), posts, Pose2(3, 4), (0.5, 0), 5, slip=0.3))


def test_a_walker_who_stops_becomes_furniture():
    walker = Obstacle(4, 7, 0.25, via=((4, 1),), speed=1.0, vanishes=2.0)
    moving = watch(hall(), [walker, Obstacle(4, 5, 0.25, appears=2.0)], Pose2(2, 4), (0, 0), 7)
    assert (len(moving[18]), len(moving[-1])) == (1, 0)


@pytest.mark.parametrize("ranges", [[], [math.nan] * 9, [-math.inf, 0, math.inf]])
def test_a_broken_scan_tracks_nothing(ranges):
    node = Harness(ObstacleTracker)
    for stamp in (0.0, 0.3, 0.3, 0.2):
        node.feed("odometry", Odometry(stamp=stamp, pose=Pose2()))
        node.feed("scan", Scan(stamp=stamp, ranges=np.float32(ranges), angle_min=0, angle_step=0.1))
    assert [message.moving for message in node.sent("obstacles")] == [()] * 3
