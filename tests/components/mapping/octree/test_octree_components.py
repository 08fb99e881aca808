import math

import numpy as np
import octomap
import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from flow_components.actions import Destination
from flow_components.formats import read_map
from flow_components.geometry import Pose2, Pose3
from flow_components.mapping.octree.octree_file import OctreeFile
from flow_components.mapping.octree.octree_mapper import OctreeMapper
from flow_components.messages import PoseEstimate
from flow_components.planning.grid_planner import GridPlanner
from support.box_room import cloud, lidar_points, pose


def plan(grid, start, goal):
    planner = Harness(GridPlanner)
    planner.feed("map", grid)
    planner.feed("pose", PoseEstimate(stamp=0.0, pose=start))
    return planner.call("plan", Destination(stamp=0.0, pose=goal)).result.poses[:, :2]


@pytest.mark.slow
def test_the_octree_graphs_give_a_map_that_the_planner_crosses_and_they_replay(tmp_path):
    with (tmp_path / "room.log").open("w") as log:
        for x, y, yaw in ((-2, 0, 0), (2.5, 0.5, 2), (0.5, -2, 1), (1, 2, -1)):
            log.write(f"NODE {x} {y} 0.6 0 0 {yaw}\n")
            np.savetxt(log, lidar_points(pose(x, y, 0.6, yaw), 20_000), "%.3f")
    drawn = run_graph("octree", {"clouds": tmp_path / "room.log"}, out=tmp_path / "drawn")
    grid = drawn.sent("mapper.map")[-1]
    x, y = plan(grid, Pose2(-2, 0), Pose2(3, 0)).T
    assert np.abs(y[(x > 1.03) & (x < 1.53)]).min() > 1.03 + 0.15  # round the partition
    saved = tmp_path / "drawn/map.bt"
    assert octomap.OcTree(1.0).readBinary(bytes(saved))

    loaded = run_graph("octree_file", {"map": saved}, out=tmp_path / "loaded")
    np.testing.assert_array_equal(read_map(tmp_path / "loaded/map.yaml").cells, grid.cells)
    assert assert_replays(drawn).verdict == assert_replays(loaded).verdict == "identical"


def test_the_planner_finds_the_corridor_of_the_public_building(data):
    (grid,) = Harness(OctreeFile, path=data / "scans3d/octomap/geb079.bt").sent("map")
    way = plan(grid, Pose2(-5, 0), Pose2(26, 0))
    assert np.linalg.norm(np.diff(way, axis=0), axis=1).sum() == pytest.approx(31, abs=0.5)


def test_heights_with_no_voxel_between_them_are_refused():
    with pytest.raises(flow.InputError, match="at least one voxel above"):
        Harness(OctreeMapper, resolution=0.5, low=0.1, high=0.4)


def test_a_cloud_from_a_wild_pose_is_skipped_and_the_map_goes_on(caplog):
    mapper, sensor = Harness(OctreeMapper, unwired=["pose"]), pose(-2, 0, 1)
    for mount in (Pose3(1e9), Pose3(math.nan), sensor):
        mapper.feed("cloud", cloud(sensor, mount=mount, rays=300))
    mapper.advance(11)
    assert len(mapper.sent("map")) == 1
    assert 250 < len(mapper.sent("points")[0].points) <= 300
    assert "that the map reaches" in caplog.text
